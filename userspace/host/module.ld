/* SPDX-License-Identifier: GPL-2.0 */
/* All of the module's variables go into one section, which each boot resets. */
SECTIONS
{
	module_state 0 : ALIGN(8) {
		*(.data .data.rel .data.rel.local .sdata .bss .sbss COMMON)
		. = ALIGN(8);
	}
}
