#include "scanner/cli/help.h"

enum { TEXT_COLUMN = 33, WIDTH = 80 };

void help_for_program(const struct command *const *commands, size_t count, struct buffer *out)
{
    buffer_put_string(out,
                      "Usage: caascan COMMAND [OPTIONS] [ARGUMENTS]\n\n"
                      "Looks up and evaluates the CAA records of email addresses, domains and\n"
                      "IP addresses, in bulk.\n\nCommands:\n");
    for (size_t i = 0; i < count; i++)
        buffer_printf(out, "  %-10s%s\n", commands[i]->name, commands[i]->summary);
    buffer_put_string(
        out, "\nExamples:\n"
             "  caascan check alice@example.com\n"
             "  caascan scan -o results.csv.gz domains.txt.gz\n\n"
             "caascan resolves from the root and validates DNSSEC, unless -r names a resolver.\n"
             "caascan COMMAND --help lists a command's options. caascan --version prints the\n"
             "version.\n\n"
             "Exit status: 0 the job ran to its end, whatever the verdicts; 1 it could not;\n"
             "2 wrong usage; 3 a --fail-on condition was met, or check did not permit;\n"
             "128+N stopped by signal N.\n");
}

/* Fills the column of explanations, starting on a line that has `column` characters. */
static void put_wrapped(struct span text, size_t column, struct buffer *out)
{
    struct span word;
    for (bool first = true; span_split(&text, ' ', &word); first = false) {
        if (first ? column >= TEXT_COLUMN - 1 : column + 1 + word.size > WIDTH) {
            buffer_put_char(out, '\n');
            column = 0;
        }
        size_t gap = column < TEXT_COLUMN ? TEXT_COLUMN - column : 1;
        buffer_printf(out, "%*s%.*s", (int)gap, "", SPAN_ARG(word));
        column += gap + word.size;
    }
    buffer_put_char(out, '\n');
}

static void put_option(const struct option_spec *spec, struct buffer *out)
{
    size_t start = out->size;
    if (spec->letter)
        buffer_printf(out, "  -%c, --%s", spec->letter, spec->name);
    else
        buffer_printf(out, "      --%s", spec->name);
    if (spec->argument)
        buffer_printf(out, " %s", spec->argument);

    struct buffer text = {0};
    buffer_put_string(&text, spec->help);
    if (spec->preset)
        buffer_printf(&text, " (default: %s)", spec->preset);
    put_wrapped(buffer_span(&text), out->size - start, out);
    buffer_free(&text);
}

void help_for_command(const struct command *command, struct buffer *out)
{
    buffer_printf(out, "Usage: caascan %s [OPTIONS] %s\n\n%s.\n", command->name, command->operands,
                  command->summary);
    const char *heading = NULL;
    for (const struct option_spec *spec = option_specs; spec->name; spec++) {
        heading = spec->heading ? spec->heading : heading;
        if (!(spec->commands & command->bit))
            continue;
        if (heading)
            buffer_printf(out, "\n%s:\n", heading);
        heading = NULL;
        put_option(spec, out);
    }
    buffer_printf(out, "\nExamples:\n%s", command->examples);
}
