// SPDX-License-Identifier: GPL-2.0
/* Draws a table as an inline SVG plot. Its colours are in the page's style sheet. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"

#define WIDTH 500.0
#define HEIGHT 250.0
#define LEFT 76.0
#define RIGHT (WIDTH - 30)
#define TOP 12.0
#define BOTTOM (HEIGHT - 52)

#define NR_COLOURS 5
#define TICKS 5
#define CHARACTER_WIDTH 6.5
/* With more rows than this, a line carries no dots. */
#define MOST_DOTS 32

struct axis {
	enum report_unit unit;
	double low, high, step;
};

struct canvas {
	const struct report_table *table;
	const struct report_plot *plot;
	struct axis x, y;
	bool by_row;
	size_t nr_rows;
	FILE *out;
};

/* The smallest step of at least @rough that reads well in @unit. */
static double round_step(enum report_unit unit, double rough)
{
	static const double clock_steps[] = { 15, 30, 60, 120, 300, 600, 900, 1800, 3600 };
	double base = 1, power;

	if (unit == REPORT_BYTES || unit == REPORT_BYTES_PER_S)
		return fmax(exp2(ceil(log2(rough))), 1);
	if (unit == REPORT_SECONDS && rough > 10) {
		for (size_t i = 0; i < sizeof(clock_steps) / sizeof(double); i++)
			if (clock_steps[i] >= rough)
				return clock_steps[i];
		base = 3600;
	}
	power = base * pow(10, floor(log10(rough / base)));
	if (rough > 5 * power)
		power *= 10;
	else if (rough > 2 * power)
		power *= 5;
	else if (rough > power)
		power *= 2;
	return unit == REPORT_COUNT ? fmax(power, 1) : power;
}

static void cover_column(struct axis *axis, const struct report_table *table, unsigned int column)
{
	axis->unit = table->columns[column].unit;
	for (size_t row = 0; row < report_nr_rows(table); row++) {
		double value = report_cell_at(table, row, column)->number;

		if (isfinite(value)) {
			axis->low = fmin(axis->low, value);
			axis->high = fmax(axis->high, value);
		}
	}
}

static struct axis fit_axis(const struct report_table *tables, unsigned int nr_tables,
			    unsigned int columns)
{
	struct axis axis = {};

	for (unsigned int side = 0; side < nr_tables; side++)
		for (unsigned int i = 0; i < tables[side].nr_columns; i++)
			if (columns & REPORT_COLUMN(i))
				cover_column(&axis, &tables[side], i);
	if (axis.high == axis.low)
		axis.high = 1;
	axis.step = round_step(axis.unit, (axis.high - axis.low) / TICKS);
	axis.low = floor(axis.low / axis.step) * axis.step;
	return axis;
}

static double scale(const struct axis *axis, double value, double from, double to)
{
	return from + (to - from) * (value - axis->low) / (axis->high - axis->low);
}

static double row_width(const struct canvas *canvas)
{
	return (RIGHT - LEFT) / (double)canvas->nr_rows;
}

static double x_of(const struct canvas *canvas, size_t row)
{
	if (canvas->by_row)
		return LEFT + ((double)row + 0.5) * row_width(canvas);
	return scale(&canvas->x, report_cell_at(canvas->table, row, canvas->plot->x)->number, LEFT,
		     RIGHT);
}

static double y_of(const struct canvas *canvas, size_t row, unsigned int column)
{
	return scale(&canvas->y, report_cell_at(canvas->table, row, column)->number, BOTTOM, TOP);
}

static const char *cell_text(const struct canvas *canvas, size_t row, unsigned int column,
			     struct human *buffer)
{
	return report_format(canvas->table->columns[column].unit,
			     report_cell_at(canvas->table, row, column), buffer);
}

/* An axis reads better with "4 KiB" and "2 min" than with "4.0 KiB" and "2 min 0 s". */
static struct human tick_text(enum report_unit unit, double value)
{
	static const char *const zeros[][2] = {
		{ ".0 ", " " }, { ".0%", "%" }, { " min 0 s", " min" }, { " h 0 min", " h" }
	};
	struct human text = report_format_number(unit, value);

	for (size_t i = 0; i < sizeof(zeros) / sizeof(zeros[0]); i++) {
		struct human was = text;
		const char *at = strstr(was.text, zeros[i][0]);

		if (at)
			snprintf(text.text, sizeof(text.text), "%.*s%s%s", (int)(at - was.text),
				 was.text, zeros[i][1], at + strlen(zeros[i][0]));
	}
	return text;
}

static void put_label(const struct canvas *canvas, double x, double y, const char *anchor,
		      const char *text)
{
	if (!*text)
		return;
	fprintf(canvas->out, "<text x='%.1f' y='%.1f' text-anchor='%s'>", x, y, anchor);
	report_put_escaped(text, canvas->out);
	fputs("</text>\n", canvas->out);
}

static void draw_y_axis(const struct canvas *canvas)
{
	const struct axis *axis = &canvas->y;

	for (int i = 0; axis->low + i * axis->step < axis->high + axis->step / 2; i++) {
		double value = axis->low + i * axis->step, y = scale(axis, value, BOTTOM, TOP);

		fprintf(canvas->out, "<path class='grid' d='M%.0f %.1fH%.0f'/>", LEFT, y, RIGHT);
		put_label(canvas, LEFT - 6, y + 4, "end", tick_text(axis->unit, value).text);
	}
}

static double text_width(const char *text)
{
	return CHARACTER_WIDTH * (double)strlen(text);
}

/* Labels as many rows as there is room for. One that is too wide breaks at its first space. */
static void label_rows(const struct canvas *canvas)
{
	double free_from = 0;

	for (size_t row = 0; row < canvas->nr_rows; row++) {
		const struct report_value *cell = report_cell_at(canvas->table, row,
								 canvas->plot->x);
		char *text = xstrdup(cell->text ?: tick_text(canvas->x.unit, cell->number).text);
		double x = x_of(canvas, row), half;
		char *rest = text;

		if (text_width(text) > row_width(canvas) - CHARACTER_WIDTH)
			strsep(&rest, " ");
		if (!rest || rest == text)
			rest = "";
		half = fmax(text_width(text), text_width(rest)) / 2;
		if (x - half >= free_from) {
			put_label(canvas, x, BOTTOM + 17, "middle", text);
			put_label(canvas, x, BOTTOM + 30, "middle", rest);
			free_from = x + half + CHARACTER_WIDTH / 2;
		}
		free(text);
	}
}

static void draw_x_axis(const struct canvas *canvas)
{
	const struct axis *axis = &canvas->x;

	put_label(canvas, (LEFT + RIGHT) / 2, HEIGHT - 6, "middle",
		  canvas->table->columns[canvas->plot->x].label ?: "");
	if (canvas->by_row) {
		label_rows(canvas);
		return;
	}
	for (int i = 0; axis->low + i * axis->step <= axis->high; i++) {
		double value = axis->low + i * axis->step;

		put_label(canvas, scale(axis, value, LEFT, RIGHT), BOTTOM + 17, "middle",
			  tick_text(axis->unit, value).text);
	}
}

/* Ends a shape with the tooltip that gives its value. */
static void end_mark(const struct canvas *canvas, size_t row, unsigned int column,
		     const char *shape)
{
	struct human buffer;

	fputs(" class='mark'><title>", canvas->out);
	report_put_escaped(cell_text(canvas, row, canvas->plot->x, &buffer), canvas->out);
	fputs(": ", canvas->out);
	report_put_escaped(cell_text(canvas, row, column, &buffer), canvas->out);
	fprintf(canvas->out, "</title></%s>\n", shape);
}

static bool is_known(const struct canvas *canvas, size_t row, unsigned int column)
{
	return isfinite(x_of(canvas, row)) && isfinite(y_of(canvas, row, column));
}

static void draw_line(const struct canvas *canvas, unsigned int column)
{
	fputs("<path class='line' d='", canvas->out);
	for (size_t row = 0; row < canvas->nr_rows; row++)
		if (is_known(canvas, row, column))
			fprintf(canvas->out, "%c%.1f %.1f",
				row && is_known(canvas, row - 1, column) ? 'L' : 'M',
				x_of(canvas, row), y_of(canvas, row, column));
	fputs("'/>\n", canvas->out);
	for (size_t row = 0; canvas->nr_rows <= MOST_DOTS && row < canvas->nr_rows; row++) {
		if (!is_known(canvas, row, column))
			continue;
		fprintf(canvas->out, "<circle cx='%.1f' cy='%.1f' r='3'", x_of(canvas, row),
			y_of(canvas, row, column));
		end_mark(canvas, row, column, "circle");
	}
}

static void draw_bars(const struct canvas *canvas, unsigned int column, unsigned int series)
{
	double group = fmin(0.8 * row_width(canvas), 90);
	double width = group / __builtin_popcount(canvas->plot->y);
	double zero = scale(&canvas->y, 0, BOTTOM, TOP);

	for (size_t row = 0; row < canvas->nr_rows; row++) {
		double y = y_of(canvas, row, column);

		if (!isfinite(y))
			continue;
		fprintf(canvas->out, "<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f'",
			x_of(canvas, row) - group / 2 + series * width, fmin(y, zero), width,
			fabs(zero - y));
		end_mark(canvas, row, column, "rect");
	}
}

static void draw_series(const struct canvas *canvas)
{
	for (unsigned int i = 0, series = 0; i < canvas->table->nr_columns; i++) {
		if (!(canvas->plot->y & REPORT_COLUMN(i)))
			continue;
		fprintf(canvas->out, "<g class='s%u'>", series % NR_COLOURS);
		if (canvas->plot->kind == REPORT_BARS)
			draw_bars(canvas, i, series);
		else
			draw_line(canvas, i);
		fputs("</g>\n", canvas->out);
		series++;
	}
}

static void put_legend(const struct canvas *canvas)
{
	for (unsigned int i = 0, series = 0; i < canvas->table->nr_columns; i++) {
		if (!(canvas->plot->y & REPORT_COLUMN(i)))
			continue;
		fprintf(canvas->out, "<span class='key'><span class='s%u'>&#9632;</span> ",
			series++ % NR_COLOURS);
		report_put_escaped(canvas->table->columns[i].label ?: "", canvas->out);
		fputs("</span>\n", canvas->out);
	}
}

void report_write_svg(const struct report_item *item, unsigned int side,
		      const struct report_plot *plot, FILE *out)
{
	struct canvas canvas = {
		.table = &item->tables[side],
		.plot = plot,
		.x = fit_axis(&item->tables[side], 1, REPORT_COLUMN(plot->x)),
		.y = fit_axis(item->tables, REPORT_MAX_SIDES, plot->y),
		.nr_rows = report_nr_rows(&item->tables[side]),
		.out = out,
	};

	canvas.by_row = plot->by_row || plot->kind == REPORT_BARS || canvas.x.unit == REPORT_TEXT;
	canvas.y.high = ceil(canvas.y.high / canvas.y.step) * canvas.y.step;
	put_legend(&canvas);
	fprintf(out, "<svg viewBox='0 0 %.0f %.0f' role='img' aria-label='", WIDTH, HEIGHT);
	report_put_escaped(plot->title, out);
	fputs("'>\n", out);
	draw_y_axis(&canvas);
	draw_x_axis(&canvas);
	draw_series(&canvas);
	fputs("</svg>\n", out);
}
