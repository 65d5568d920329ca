# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Completion for ramcachectl, which itself knows its commands and options.

_ramcachectl() {
	local word words=() current=${COMP_WORDS[COMP_CWORD]}

	# bash splits --option=value at the "=".
	[[ $current != = ]] || current=
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		[[ $word == = ]] || words+=("$word")
	done
	COMPREPLY=()
	while read -r word; do
		if [[ $word == :paths ]]; then
			compopt -o default 2>/dev/null
		elif [[ $word == "$current"* ]]; then
			COMPREPLY+=("$word")
		fi
	done < <(PATH=$PATH:/usr/local/sbin:/usr/sbin "$1" complete -- "${words[@]}" "$current")
}

complete -F _ramcachectl ramcachectl
