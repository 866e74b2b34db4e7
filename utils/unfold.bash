# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Completion for unfold(1). The options come from the command's own help, so they are never stale.

_unfold_options() {
	local command=("${COMP_WORDS[0]/#\~/$HOME}" "${COMP_WORDS[1]}")

	if [[ ${COMP_WORDS[1]} == calibrate && " ${COMP_WORDS[*]}" == *" "@(-u|--uri)* ]]; then
		command+=(--uri local:)
	fi
	"${command[@]}" --help 2>/dev/null | sed -nE 's/^  (-[[:alnum:]],|   ) (--[[:alnum:]-]+).*/\2/p'
}

_unfold_values() {
	local writable=(wav wav-f64 flac csv tsv npy mat sigmf f32 f64 s8 u8 s16 u16 s32)

	case $1 in
	-m | --method) echo auto fsr fsr-paper lasso-b2r2 b2r2 prediction differences unwrap counts ;;
	-e | --effort) echo low-delay fast normal thorough ;;
	-f | --format) echo "${writable[@]}" audio isf keysight spice ;;
	-F | --output-format) echo "${writable[@]}" ;;
	-l | --lambda) echo auto pi ;;
	--missing) echo refuse keep ;;
	-u | --uri) echo local: ip: ;;
	--offset) echo zero-mean first-sample level ;;
	--decimal) echo auto point comma ;;
	esac
}

_unfold() {
	local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} words

	# Bash makes three words of --option=value.
	if [[ $current == = ]]; then
		current=
	elif [[ $previous == = ]]; then
		previous=${COMP_WORDS[COMP_CWORD - 2]}
	fi

	if ((COMP_CWORD == 1)); then
		words='recover capture fold calibrate design info --help --version'
	elif [[ $current == -* ]]; then
		words=$(_unfold_options)
	else
		words=$(_unfold_values "$previous")
	fi

	if [[ $words ]]; then
		mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
	else
		compopt -o filenames
		mapfile -t COMPREPLY < <(compgen -f -- "$current")
	fi
}

complete -F _unfold unfold
