// SPDX-License-Identifier: GPL-2.0
/* Renders a report as one page, with no script and nothing to fetch. */
#include "model.h"

static const char *const head[] = {
	"<!DOCTYPE html>",
	"<html lang='en'><head><meta charset='utf-8'>",
	"<meta name='viewport' content='width=device-width, initial-scale=1'>",
	"<meta http-equiv='Content-Security-Policy'",
	" content=\"default-src 'none'; style-src 'unsafe-inline'\">",
	"<style>",
	":root{color-scheme:light dark;--ink:#1b1f24;--dim:#57606a;--rule:#d8dee4;--tint:#f3f6f9;",
	"--s0:#0072b2;--s1:#d55e00;--s2:#009e73;--s3:#cc79a7;--s4:#b08800}",
	"@media(prefers-color-scheme:dark){:root{--ink:#e6edf3;--dim:#9ea7b3;--rule:#3d444d;",
	"--tint:#1f252d;--s0:#56b4e9;--s1:#f0883e}}",
	"body{font:15px/1.5 system-ui,sans-serif;color:var(--ink);max-width:64rem;",
	"margin:2rem auto;padding:0 1rem}",
	"h1{font-size:1.6rem}h1,p,figcaption,caption{overflow-wrap:anywhere}",
	"h2{font-size:1.2rem;margin-top:2rem;border-bottom:2px solid var(--rule)}",
	".row{display:flex;flex-wrap:wrap;gap:0 2rem}.scroll{overflow-x:auto;max-width:100%}",
	"table{border-collapse:collapse;margin:.6rem 0;font-variant-numeric:tabular-nums}",
	"th,td{padding:.2rem .6rem;text-align:right;border-bottom:1px solid var(--rule)}",
	"td{white-space:nowrap}.figures td{min-width:6rem}",
	".figures th:first-child{text-align:left;font-weight:400;width:20rem}",
	"thead th,.change{color:var(--dim)}caption,figcaption{text-align:left;font-weight:600}",
	".verdict,pre{background:var(--tint);padding:.8rem 1rem}",
	".verdict{font-size:1.1rem;border-left:4px solid var(--s0)}",
	"pre{white-space:pre-wrap;overflow-wrap:anywhere}",
	".note{padding-left:.8rem;border-left:3px solid var(--rule)}",
	"figure{margin:1rem 0;flex:0 1 31rem;min-width:0}svg{width:100%;height:auto}",
	"svg text{font-size:12px;fill:var(--dim)}.grid{stroke:var(--rule)}",
	".line{fill:none;stroke:currentColor;stroke-width:1.7;stroke-linejoin:round}",
	".mark{fill:currentColor}.key{margin-right:1rem;font-size:.85rem;white-space:nowrap}",
	".s0{color:var(--s0)}.s1{color:var(--s1)}.s2{color:var(--s2)}.s3{color:var(--s3)}",
	".s4{color:var(--s4)}",
	"</style>",
	NULL,
};

static void put_element(const char *open, const char *whose, const char *text, const char *close,
			FILE *out)
{
	fputs(open, out);
	if (whose) {
		report_put_escaped(whose, out);
		fputs(": ", out);
	}
	report_put_escaped(text, out);
	fputs(close, out);
}

static void put_figure(const struct report *report, const struct report_item *item, FILE *out)
{
	struct human buffer;

	put_element("<tr><th scope='row'>", NULL, item->label, "</th>", out);
	for (unsigned int side = 0; side < report->nr_sides; side++)
		put_element("<td>", NULL, report_format(item->unit, &item->values[side], &buffer),
			    "</td>", out);
	if (report->nr_sides > 1)
		put_element("<td class='change'>", NULL, report_format_change(item).text, "</td>",
			    out);
	fputs("</tr>\n", out);
}

/* Makes one table of a run of figures, and returns the item after it. */
static const struct report_item *put_figures(const struct report *report,
					     const struct report_item *item, FILE *out)
{
	fputs("<div class='scroll'><table class='figures'>\n", out);
	if (report->nr_sides > 1) {
		fputs("<thead><tr><th></th>", out);
		for (unsigned int side = 0; side < report->nr_sides; side++)
			put_element("<th>", NULL, report->side_labels[side], "</th>", out);
		fputs("<th>Change</th></tr></thead>\n", out);
	}
	for (; item && item->kind == REPORT_ITEM_FIGURE; item = item->next)
		if (item->label)
			put_figure(report, item, out);
	fputs("</table></div>\n", out);
	return item;
}

static void put_table(const struct report_table *table, const char *whose, const char *label,
		      FILE *out)
{
	struct human buffer;

	put_element("<div class='scroll'><table><caption>", whose, label, "</caption>\n", out);
	fputs("<thead><tr>", out);
	for (unsigned int i = 0; i < table->nr_columns; i++)
		if (table->columns[i].label)
			put_element("<th>", NULL, table->columns[i].label, "</th>", out);
	fputs("</tr></thead>\n", out);
	for (size_t row = 0; row < report_nr_rows(table); row++) {
		fputs("<tr>", out);
		for (unsigned int i = 0; i < table->nr_columns; i++) {
			const char *text = report_format(table->columns[i].unit,
							 report_cell_at(table, row, i), &buffer);

			if (table->columns[i].label)
				put_element("<td>", NULL, text, "</td>", out);
		}
		fputs("</tr>\n", out);
	}
	fputs("</table></div>\n", out);
}

static void put_plots(const struct report *report, const struct report_item *item, FILE *out)
{
	for (unsigned int i = 0; i < REPORT_MAX_PLOTS; i++) {
		for (unsigned int side = 0; side < report->nr_sides; side++) {
			const struct report_table *table = &item->tables[side];

			if (i >= table->nr_plots || !report_nr_rows(table))
				continue;
			put_element("<figure><figcaption>", report_attribution(report, item, side),
				    table->plots[i]->title, "</figcaption>\n", out);
			report_write_svg(item, side, table->plots[i], out);
			fputs("</figure>\n", out);
		}
	}
}

/* Lets a run of tables and their plots share the width, and returns the item after it. */
static const struct report_item *put_tables(const struct report *report,
					    const struct report_item *item, FILE *out)
{
	fputs("<div class='row'>\n", out);
	for (; item && item->kind == REPORT_ITEM_TABLE; item = item->next) {
		put_plots(report, item, out);
		for (unsigned int side = 0; item->label && side < report->nr_sides; side++)
			if (report_nr_rows(&item->tables[side]))
				put_table(&item->tables[side],
					  report_attribution(report, item, side), item->label, out);
	}
	fputs("</div>\n", out);
	return item;
}

static void put_paragraph(const struct report *report, const struct report_item *item, FILE *out)
{
	const char *open = item->kind == REPORT_ITEM_NOTE ? "<p class='note'>" :
							    "<p class='verdict'>";

	for (unsigned int side = 0; side < report->nr_sides; side++) {
		const char *text = item->values[side].text;

		if (!text || (side && report_sides_agree(item)))
			continue;
		if (item->kind == REPORT_ITEM_COMMAND)
			put_element("<pre>", NULL, text, "</pre>\n", out);
		else
			put_element(open, report_attribution(report, item, side), text, "</p>\n",
				    out);
	}
}

static void put_section(const struct report *report, const struct report_section *section,
			FILE *out)
{
	const struct report_item *item = section->items;

	if (section->title)
		put_element("<h2>", NULL, section->title, "</h2>\n", out);
	while (item) {
		if (item->kind == REPORT_ITEM_TABLE) {
			item = put_tables(report, item, out);
		} else if (item->kind == REPORT_ITEM_FIGURE && item->label) {
			item = put_figures(report, item, out);
		} else {
			if (item->label)
				put_paragraph(report, item, out);
			item = item->next;
		}
	}
}

void report_write_html(const struct report *report, FILE *out)
{
	for (const char *const *line = head; *line; line++)
		fprintf(out, "%s\n", *line);
	put_element("<title>", NULL, report->title, "</title></head>\n<body>\n", out);
	put_element("<h1>", NULL, report->title, "</h1>\n", out);
	for (const struct report_section *section = report->sections; section;
	     section = section->next)
		if (report_section_visible(section, true))
			put_section(report, section, out);
	fputs("</body></html>\n", out);
}
