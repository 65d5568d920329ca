// SPDX-License-Identifier: GPL-2.0
/* ramcachectl power: hold every cache in write-through while the machine is on battery. */
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "cache/drain.h"
#include "cache/hold.h"
#include "lifecycle.h"

static const struct holder battery = { .name = HOLDER_BATTERY, .quiesce = quiesce_cache_now };

void power_adjust_settings(const char *name, struct settings *settings)
{
	if (!hold_in_force(&battery))
		return;
	hold_mark(&battery, name, strcmp(settings_get(settings, "write_through"), "on"));
	settings_replace(settings, "write_through", "on");
	cli_warn("the machine is on battery: %s writes through until 'ramcachectl power on-line'",
		 name);
}

static int on_battery(void)
{
	struct cache_list list;
	int status;

	if (mapper_open())
		return CLI_EXIT_FAILURE;
	/* Drain even if it cannot be noted down. */
	hold_begin(&battery);
	if (cache_list_find(&list, NULL, 0))
		return CLI_EXIT_FAILURE;
	status = hold_caches(&battery, &list);
	cache_list_free(&list);
	return status;
}

static int run_power(const struct cli_args *args)
{
	if (!args->argc) {
		puts(hold_in_force(&battery) ? "on-battery" : "on-line");
		return 0;
	}
	if (!strcasecmp(args->argv[0], "on-battery"))
		return on_battery();
	if (!strcasecmp(args->argv[0], "on-line"))
		return mapper_open() ?: hold_end(&battery);
	return cli_usage_error("'%s': expected on-battery or on-line", args->argv[0]);
}

static const struct cli_command power_command = {
	.name = "power",
	.group = CLI_GROUP_MANAGE,
	.summary = "drain and write through while the UPS is on battery",
	.usage = "[on-battery|on-line]",
	.description = "For a UPS monitor to call. It acts on every cache, those started later\n"
		       "included. With no operand, prints which was given last.\n",
	.examples = "ramcachectl power on-battery\n"
		    "ramcachectl power on-line\n",
	.max_operands = 1,
	.operand = CLI_OPERAND_NONE,
	.operand_choices = "on-battery|on-line",
	.run = run_power,
};
CLI_REGISTER(power_command);
