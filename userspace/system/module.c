// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel loads the module on demand but throws away the reason when it
 * cannot. Running modprobe ourselves recovers that.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/errors.h"
#include "mapper.h"
#include "module.h"

static void run_modprobe(char *output, size_t size)
{
	char *const argv[] = { "modprobe", "dm-" TARGET_NAME, NULL };
	char *const envp[] = { "LC_ALL=C", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", NULL };
	size_t used = 0;
	ssize_t length;
	int ends[2];
	pid_t child;

	if (pipe(ends))
		return;
	child = fork();
	if (!child) {
		dup2(ends[1], STDERR_FILENO);
		execve("/sbin/modprobe", argv, envp);
		perror("/sbin/modprobe");
		_exit(CLI_EXIT_FAILURE);
	}
	close(ends[1]);
	while ((length = read(ends[0], output + used, size - 1 - used)) > 0)
		used += length;
	close(ends[0]);
	if (child > 0)
		waitpid(child, NULL, 0);
	output[strcspn(output, "\n")] = '\0';
}

int module_load(void)
{
	char output[512] = "";
	struct utsname kernel;

	if (mapper_has_target(TARGET_NAME))
		return 0;
	run_modprobe(output, sizeof(output));
	if (mapper_has_target(TARGET_NAME))
		return 0;
	uname(&kernel);
	if (strstr(output, "not found"))
		return cli_error("the module dm-ramcache is not installed for kernel %s: "
				 "install dm-ramcache-dkms and that kernel's headers",
				 kernel.release);
	if (strstr(output, "Key was rejected") || strstr(output, "key not available"))
		return cli_error("the kernel refuses the module dm-ramcache, which is not signed "
				 "with a key that it trusts: see SECURE BOOT in ramcachectl(8)");
	return cli_error("cannot load the module dm-ramcache: %s",
			 output[0] ? output : "modprobe gives no reason");
}
