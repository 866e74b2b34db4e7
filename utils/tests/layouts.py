# SPDX-License-Identifier: MIT
"""One folded signal, laid out in the ways that instruments and programs export tables.

In a row, {n} is the sample number, {t} the time in seconds ({ms}, {us} in other units), {a} and {b}
two channels in volts, and {a_mv}, {b_mv} the same in millivolts.
"""
from typing import NamedTuple

import numpy as np

from support import channels, fold

RATE = 100000
ROWS = 400
SIGNAL = np.round(channels(ROWS, 2), 4)


class Layout(NamedTuple):
    header: str
    row: str
    rate: object = RATE
    footer: str = ""
    comma: bool = False
    beside: tuple = ()  # replace "{side}" in the first rows; the last entry fills the rest

    @property
    def expected(self):
        return SIGNAL[:, :1 + ("{b" in self.row)]

    def rows(self):
        for n, (a, b) in enumerate(np.round(fold(SIGNAL), 4)):
            t = n / RATE
            row = self.row.format(n=n, n1=n + 1, t=t, early=t - 0.002, ms=1e3 * t, us=1e6 * t,
                                  a=a, b=b, a_mv=1e3 * a, b_mv=1e3 * b,
                                  side=self.beside[min(n, len(self.beside) - 1)]
                                  if self.beside else "")
            yield row.replace(".", ",") if self.comma else row

    def text(self, rows=None):
        return self.header + "\n".join(self.rows() if rows is None else rows) + "\n" + self.footer


LAYOUTS = {
    "bare column": Layout("", "{a}", None),
    "bare column, decimal comma": Layout("", "{a:g}", None, comma=True),
    "bare channels": Layout("", "{a},{b}", None),
    "trailing separator": Layout("", "{a}, {b}, ", None),
    "bare time and value": Layout("", "{t:.6e} {a:.18e}"),
    "bare index and value": Layout("", "{n1}\t{a}", None),
    "aligned columns": Layout("#   time     ch1\n", "  {t:9.6f} {a:8.4f}"),
    "spaces in names": Layout("Time (ms) Channel 1 (mV)\n", "{ms:.2f} {a_mv:.1f}"),
    "units apart from names": Layout("t [ms] U1 [mV] U2 [V]\n", "{ms:.2f} {a_mv:.1f} {b}",
                                     comma=True),
    "bars": Layout("time|value\n", "{t:g}|{a}"),
    "numbers for names, then units": Layout("x-axis,1,2\nsecond,Volt,Volt\n",
                                            "{early:+.6E},{a:+.5E},{b:+.5E}"),
    "settings with colons, no header": Layout(
        "Revision:,0\nType:,normal\nStart:,0\nPoints:,400\nCount:,1\nXDispRange:,4.0E-03\n"
        "XInc:,1.0E-05\nXOrg:,0.0\nXUnits:,second\nYInc:,2.5E-03\nYUnits:,Volt\nData:\n", "{a}"),
    "segment table above": Layout(
        "SCOPE9000,20113,Waveform\nSegments,1,SegmentSize,400\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,14-May-2019 13:29:30,0         \nTime,Ampl\n", "{early:.7e},{a}"),
    "segment table above, spaces": Layout(
        "SCOPE9000 20113 Waveform\nSegments 1 SegmentSize 400\nSegment TrigTime TimeSinceSegment1\n"
        "#1 14-May-2019 13:29:30 0\nTime Ampl\n", "{early:.7e} {a}"),
    "units after 'in'": Layout("in s,C1 in V,C2 in mV\n", "{early:.5E},{a:.4E},{b_mv:.4E}"),
    "units in square brackets": Layout("[s],CH1[V]\n", "{t:.5E},{a:.4E}"),
    "units after a slash": Layout("t/µs;U/mV\n", "{us:.0f};{a_mv:.1f}", comma=True),
    "units after an underscore": Layout("time_ms,ch0_mV\n", "{ms:g},{a_mv:.1f}"),
    "units joined to names": Layout("Time(s),CH1mV,CH2V\n", "{t:g},{a_mv:.1f},{b}"),
    "units inside names": Layout("Time (ms) - Plot 0\tLevel (mV) - Plot 0\n", "{ms:g}\t{a_mv:.1f}"),
    "remarks under the units": Layout("Time,Input\nms,mV\n,smoothed\n", "{ms:g},{a_mv:.1f}"),
    "table away from the corner": Layout(",,Run 3\n\n,,Time (ms),U (mV)\n", ",,{ms:g},{a_mv:.1f}"),
    "units in capitals": Layout("TIME (MS),CH1 (MV)\n", "{ms:g},{a_mv:.1f}"),
    "units in words": Layout("microseconds,millivolts\n", "{us:.0f},{a_mv:.1f}"),
    "units in cells": Layout("", "{us:.0f} us,{a_mv:.1f}mV"),
    "microvolts": Layout("Time (s),EEG (μV)\n", "{t:g},{a_mv:.1f}e3"),
    "unit row and a gap": Layout("Zeit;Kanal A;Kanal B\n(ms);(mV);(V)\n\n",
                                 "{ms:.5f};{a_mv:.2f};{b}", comma=True),
    "unit row with dashes": Layout("Sample,Time,CH1\n-,s,mV\n", "{n},{t:g},{a_mv:.1f}"),
    "settings for each channel": Layout(
        "Model,SCOPE4\nFirmware Version,1.20\n\nWaveform Type,ANALOG,\nHorizontal Units,s,s\n"
        "Horizontal Scale,0.0004,0.0004\nSample Interval,1e-05,1e-05\nRecord Length,400,400\n"
        "Probe Attenuation,1,1\nVertical Units,V,mV\nVertical Scale,0.2,200\nLabel,,\n"
        "TIME,CH1,CH2\n", "{early:.5e},{a},{b_mv:.1f}"),
    "channel names in settings": Layout(
        "Record Length,Analog:400\nSample Interval,CH1:1.0E-05\nVertical Units,CH1:V,CH2:V,\n"
        "Horizontal Units,us\nSource,CH1,CH2\nSecond,Volt,Volt\n", "{t:.8f},{a},{b}"),
    "settings beside the rows": Layout(
        "", "{side},{t:.9f},{a:9.5f},",
        beside=("Record Length,400,", "Sample Interval,1e-05,", "Trigger Point,0,", ",,",
                "Source,CH1,", "Vertical Units,V,", "Vertical Scale,0.2,", ",,")),
    "settings with units beside two tables": Layout(
        "", "{side},{t:.5e},{a},{side},{t:.5e},{b}",
        beside=('"Record Length",400,"Points"', '"Sample Interval",1e-05,s',
                '"Trigger Point",200,"Samples"', '"",,')),
    "settings above an empty first column": Layout(
        '"Header Size",9\n"Model Name","SCOPE"\n"TraceName","CH1","CH2"\n"BlockSize",400,400\n'
        '"VUnit","V  ","mV "\n"SampleRate",100000.0,100000.0\n"HUnit","s","s"\n'
        '"HResolution",1.0E-05,1.0E-05\n"HOffset",-2.0E-03,-2.0E-03\n', ",{a:.4E},{b_mv:.4E}"),
    "clock as the last setting": Layout(
        '"VUnit","V"\n"HResolution",1.0E-05\n"Date","2019/11/26"\n"Time","12:33:56.1008"\n\n',
        " ,{a:.4E},"),
    "values under their keys": Layout(
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2e-03,1e-05\n", "{n},{a:.4e},{b:.4e},"),
    "settings in the header row": Layout("CH1V,t0 =-2.0e-03, tInc = 1.0e-05,\n", "{a:+.6e},,"),
    "hash comments": Layout(
        "#Oscilloscope Acquisition\n#Date Time: 2025-03-05 15:48:44.807.213\n"
        "#Sample rate: 100000Hz\n#Samples: 400\n#Channel 1: Range: 500 mV/div Offset: 0 V\n\n"
        "Time (s),Channel 1 (V),Channel 2 (V)\n", "{early:g},{a},{b}"),
    "per cent comments": Layout(
        "% Data Logger\n% Input 1, DC coupling, 1 MOhm\n% Acquisition rate: 1.0e+05 Hz\n"
        "% Time (s), Input 1 (mV)\n", "{t:.10e}, {a_mv:.10e}"),
    "semicolon comments": Layout("; CSV generated by a tool\n; Channels (1/1): A0\n"
                                 "; Samplerate: 100 kHz\nV DC\n", "{a}"),
    "semicolon settings": Layout(";Version,1.4\n;Nr of samples,400\n;Sample rate,100000\n"
                                 ";Additional Information,\nSample,Time(S),CH1(V)\n",
                                 "{n},{t:g},{a}"),
    "units of settings are not the column's": Layout(
        "#timebase=200000000(ps)\n,#voltbase=200000(uV)\n#size=400\n", "{t:.2E},{a}"),
    "measurements above an index": Layout(
        "Channel\t\t  :,CH1\nFrequency\t  :,F=1.498kHz\nPeriod \t\t  :,T=667.4us\n"
        "Vertical pos\t  :,0.00mV\nVoltage per ADC value:,20.00mV\nTime interval\t  :,10.00uS\n\n"
        "index,CH1_Voltage(mV)\n", "{n1},{a_mv:.2f}"),
    "unit as a setting": Layout("Units:(mV)\n,CH1\nFrequency:,1.000 kHz\nPeriod:,1.000 mS\n"
                                "PK-PK:,992.000 mV\n\n", "{n1},{a_mv:.2f}", None),
    "two header blocks and a comment column": Layout(
        "Measurement\t\nWriter_Version\t2\nDecimal_Separator\t,\nTime\t10:45:47,0352\n"
        "***End_of_Header***\t\n\t\nChannels\t1\t\nSamples\t400\t\nY_Unit_Label\tVolts\t\n"
        "X_Dimension\tTime\t\nX0\t0,0000E+0\t\nDelta_X\t1,000000E-5\t\n***End_of_Header***\t\t\n"
        "X_Value\tVoltage\tComment\n", "{t:.6f}\t{a:.6f}", comma=True),
    "named but empty time column": Layout(
        "Samples\t400\t\nX0\t0.0E+0\t\nDelta_X\t1.0E-5\t\n***End_of_Header***\t\t\n"
        "X_Value\tVoltage (mV)\tComment\n", "\t{a_mv:.6f}"),
    "circuit nodes": Layout("time\tV(out)\tV(ms)\n", "{t:.15e}\t{a:.6e}\t{b:.6e}"),
    "prose above one column": Layout(
        "sample-data.txt   1 channel (mono)\nSample Rate: 100000 Hz. Values on linear scale.\n"
        "Length processed: 400 samples, 0.00400 seconds.\nPeak amplitude: 0.49 (linear) -6.1 dB.\n"
        "DC offset: -0.00015 linear, -76.75034 dB.\n\n", "{a:.5f}"),
    "spreadsheet": Layout("sep=;\nBench run 3;;;\n;;;\nTime [s];Channel 0;;\n", "{t:.5f};{a};;",
                          footer=";;;\n;;;\n", comma=True),
    "quoted decimal commas": Layout('"Time","CH1"\n', '"{t:.5f}","{a}"', comma=True),
    "a mark for each column": Layout("Time;CH1\n", "0,{us:06.0f};{a}"),
    "data frame": Layout(",time,0\n", "{n},{t},{a}"),
    "quoted row names": Layout('"","x"\n', '"{n1}",{a}', None),
    "time last": Layout("CH1 (V),Time (s),Sample\n", "{a},{t:g},{n}"),
    "side notes": Layout("Time (s),CH1 (V),Temperature,State\n", "{t:g},{a},21.5,ok"),
    "dates and clocks": Layout("Timestamp,Value\n", "2025-03-05T10:59:59.{us:06.0f}Z,{a}"),
    "clocks apart from dates": Layout("", "05.03.2025 9:15:00.{us:06.0f} {a}"),
    "epoch seconds": Layout("timestamp,value\n", "1741171234.{us:06.0f},{a}"),
    "statistics below": Layout("Time,CH1\n", "{t:g},{a}", footer="\nMean,0.01\nMax,0.49\nEND\n"),
    "bare separators under the header": Layout("Time;A\n(ms);(mV)\n;\n;\n", "{ms:g};{a_mv:.1f}"),
    "a remark under the header": Layout("t (ms),U (mV)\n# probe on R3\n", "{ms:g},{a_mv:.1f}"),
    "data frame without names": Layout(",0,1\n", "{n},{a},{b}", None),
    "thousands of bare rows below": Layout("Time,CH1\n", "{t:g},{a}", footer=",\n" * 3000),
    "prefix and terminator": Layout("booting\n", "DATA:{a},{b};", None),
    "terminator only": Layout("", "{a},{b};", None),
    "labels": Layout("", "left:{a},right:{b}", None),
    "labels and spaces": Layout("", "x: {a}  y = {b}", None),
    "labels with units": Layout("", "t(us)={us:.0f}\tU(mV)={a_mv:.1f}"),
    "words for labels": Layout("", "left {a}, right {b}", None),
    "joined labels and a checksum": Layout("", "$ADC,X{a:.4f},Y{b:.4f}*4F", None),
    "objects": Layout("", '{{"t_us":{us:.0f},"u_mV":{a_mv:.1f}}}'),
    "brackets": Layout("", "[{a}, {b}]", None),
    "a terminal's time stamps": Layout("", "10:15:00.{us:06.0f} -> {a},{b}", None),
    "a terminal's time stamps, spaces": Layout("", "10:15:00.{us:06.0f} -> {a} {b}"),
    "a meter's readings": Layout("", "A1: {a_mv:.1f} mV DC", None),
    "a meter's readings, two inputs": Layout("", "A0: {a_mv:.1f} mV DC A1: {b} V DC", None),
    "a meter's unit as the header": Layout("mV DC\n", "{a_mv:.1f}", None),
    "units in cells of their own": Layout("", "{us:.0f},us,{a_mv:.1f},mV,{b},V"),
    "two counters": Layout("Sample in Buffer,Sample in Window,x\n", "{n},{n1},{a}", None),
    "an envelope": Layout("TIME,CH1,CH1 Peak Detect\n", "{t:g},{a},{a}"),
    "code fence": Layout("```\n", "{t:g},{a}", footer="```\n"),
}
