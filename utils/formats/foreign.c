// SPDX-License-Identifier: MIT
#include "formats/foreign.h"

#include <string.h>

#include "cli/message.h"
#include "formats/words.h"

#define AS_CSV "export it as CSV"

/* The first that matches counts, so a format comes before the container that it is built on. */
static const struct foreign_format formats[] = {
	{ "a LeCroy trace (.trc)", "save the waveform as CSV (the Excel or ASCII format)", "trc",
	  "WAVEDESC", 11 },
	{ "a LeCroy trace (.trc)", "save the waveform as CSV (the Excel or ASCII format)", "",
	  "WAVEDESC", 0 },
	{ "a Tektronix waveform (.wfm)", "save it as CSV, .isf or .mat", "", ":WFM#", 2 },
	{ "an oscilloscope's own waveform file (.wfm), such as Rigol's", "save it as CSV or .bin",
	  "wfm", NULL, 0 },
	{ "an NI TDMS file", AS_CSV " or .lvm, or save a channel as .npy with npTDMS", "tdms",
	  "TDSm", 0 },
	{ "a sigrok session", AS_CSV " or WAV, as with sigrok-cli -i FILE -O csv", "sr srzip", NULL,
	  0 },
	{ "a BDF recording, a kind of EDF", AS_CSV ", or save a channel as .npy with pyEDFlib",
	  "bdf",
	  "\xff"
	  "BIOSEMI",
	  0 },
	{ "an EDF recording", AS_CSV ", or save a channel as .npy with pyEDFlib", "edf", NULL, 0 },
	{ "an HDF5 file", AS_CSV ", or save a dataset as .npy with h5py", "h5 hdf5 hdf",
	  "\x89HDF\r\n", 0 },
	{ "a Saleae capture", AS_CSV, "sal logicdata", "<SALEAE>", 0 },
	{ "a PicoScope capture", "save it as CSV or .mat", "psdata", NULL, 0 },
	{ "a Yokogawa waveform", AS_CSV, "wdf wvf", NULL, 0 },
	{ "an MDF measurement", AS_CSV " or .mat", "mdf mf4", NULL, 0 },
	{ "a Parquet table", "save it as CSV or .npy", "parquet", NULL, 0 },
	{ "a ZIP file, such as a workbook or .npz", "save it as CSV or .npy", "", "PK\3\4", 0 },
	{ "a workbook", "save it as CSV", "", "\xd0\xcf\x11\xe0", 0 },
	{ "compressed", "unpack it with gunzip", "", "\x1f\x8b\x08", 0 },
};

const struct foreign_format *foreign_format(const struct input *input, const char *extension,
					    bool is_text)
{
	/* An EDF header is one long line, with a date and a time at fixed places. */
	if (input_has(input, 0, "0       ") && input_has(input, 170, ".") &&
	    input_has(input, 173, ".") && input_has(input, 178, ".") &&
	    !memchr(input->peeked, '\n', 178))
		extension = ".edf";
	else if (input_has(input, 0, "PK\3\4") && input_has(input, 30, "version"))
		extension = ".sr";
	else if (is_text)
		extension = "";
	extension += *extension == '.';
	for (const struct foreign_format *format = formats; format < formats + ARRAY_SIZE(formats);
	     format++) {
		if ((format->magic && input_has(input, format->offset, format->magic)) ||
		    is_one_of(extension, strlen(extension), format->extensions))
			return format;
	}
	return NULL;
}
