// SPDX-License-Identifier: MIT
/*
 * The QEMU board's process 1: runs the host's shell commands, which arrive on a virtio port with a
 * NUL after each. A shell loop will not do, as its background jobs ignore SIGINT.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#define STATUS_STARTED (-1)

struct event {
	int32_t pid;
	int32_t status; /* STATUS_STARTED, or the exit status as a shell gives it */
};

static int port;

static void report(pid_t pid, int status)
{
	struct event event = { .pid = pid, .status = status };

	if (write(port, &event, sizeof(event)) != sizeof(event))
		_exit(1);
}

static void reap(int signal_number)
{
	int saved_errno = errno;
	int status;
	pid_t pid;

	(void)signal_number;
	while ((pid = waitpid(-1, &status, WNOHANG)) > 0)
		report(pid, WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
	errno = saved_errno;
}

static void start(const char *command)
{
	sigset_t child, before;
	pid_t pid;

	/* The start must be reported before the exit. */
	sigemptyset(&child);
	sigaddset(&child, SIGCHLD);
	sigprocmask(SIG_BLOCK, &child, &before);
	pid = fork();
	if (pid < 0)
		err(1, "fork");
	if (pid == 0) {
		sigprocmask(SIG_SETMASK, &before, NULL);
		setsid();
		execl("/bin/sh", "sh", "-c", command, NULL);
		_exit(127);
	}
	report(pid, STATUS_STARTED);
	sigprocmask(SIG_SETMASK, &before, NULL);
}

int main(int argc, char **argv)
{
	struct sigaction on_child = { .sa_handler = reap, .sa_flags = SA_RESTART | SA_NOCLDSTOP };
	char *command = NULL;
	size_t capacity = 0;
	FILE *commands;

	if (argc != 2)
		errx(2, "usage: agent PORT");
	port = open(argv[1], O_RDWR | O_CLOEXEC);
	commands = port < 0 ? NULL : fdopen(port, "r");
	if (!commands)
		err(1, "%s", argv[1]);
	sigaction(SIGCHLD, &on_child, NULL);

	report(getpid(), STATUS_STARTED);
	while (getdelim(&command, &capacity, '\0', commands) > 0)
		start(command);
	errx(1, "the host has gone");
}
