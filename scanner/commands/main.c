/* The entry point: prepares the process, finds the command and reports its fault. */
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "scanner/cli/help.h"

extern const struct command scan_command, check_command, certs_command, smimea_command,
    merge_command, evaluate_command, report_command, diff_command, trend_command;

static const struct command *const commands[] = {
    &scan_command,     &check_command,  &certs_command, &smimea_command, &merge_command,
    &evaluate_command, &report_command, &diff_command,  &trend_command,
};

static void prepare_process(void)
{
    /* A closed pipe and a file size limit are then errors of write(), which get a message. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    /* A closed standard stream must not lend its number to a result file. Opened the wrong way
     * round, it still fails when it is used. */
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0)
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY);

    /* c-ares reads this, and newer versions let "use-vc" override the options they are given. */
    unsetenv("RES_OPTIONS");

    /* Each resolver takes several sockets. */
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

static const struct command *command_named(const char *name, struct fault *fault)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(commands[i]->name, name) == 0)
            return commands[i];
    fault_usage(fault, "\"%s\" is not a command; see caascan --help", name);
    return NULL;
}

/* Returns the exit status, unless there is a fault. Help and the like are left in `text`. */
static int run(int argc, char **argv, struct console *console, struct buffer *text,
               struct fault *fault)
{
    const struct command *command;
    struct span first = span_of(argc > 1 ? argv[1] : NULL);
    int status = 0;
    if (argc < 2) {
        fault_usage(fault, "a command is needed, such as scan or check; see caascan --help");
    } else if (span_is(first, "--version") || span_is(first, "-V")) {
        buffer_put_string(text, "caascan " CAASCAN_VERSION "\n");
    } else if (span_is(first, "--help") || span_is(first, "-h") || span_is(first, "help")) {
        if (argc == 2)
            help_for_program(commands, COUNT_OF(commands), text);
        else if ((command = command_named(argv[2], fault)))
            help_for_command(command, text);
    } else if ((command = command_named(argv[1], fault))) {
        struct options options;
        bool parsed = options_parse(&options, command, argc - 1, argv + 1, console, fault);
        console->quiet = options.quiet;
        if (parsed && options.help)
            help_for_command(command, text);
        else if (parsed && (!(command->bit & (SCAN | SMIMEA | CERTS)) ||
                            inputs_check(&options.job.operands, &options.input,
                                         command->bit == CERTS, fault)))
            status = command->run(&options, console, fault);
        options_free(&options);
    }
    return status;
}

int main(int argc, char **argv)
{
    prepare_process();
    struct console console = console_make();
    struct buffer text = {0};
    struct fault fault = {0};
    int status = run(argc, argv, &console, &text, &fault);
    if (text.size > 0)
        file_put(NULL, buffer_span(&text), &fault);
    buffer_free(&text);
    if (fault.kind)
        console_error(&console, "%s", fault.message);
    return fault.kind ? (int)fault.kind : status;
}
