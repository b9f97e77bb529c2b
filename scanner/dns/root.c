#include "scanner/dns/root.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "parsers/base/text.h"
#include "scanner/dns/scope.h"

enum { FILE_SIZE_MAX = 1 << 20 };

static const char system_anchor[] = "/usr/share/dns/root.key";

/* KSK-2017 and KSK-2024, as in root.ds of dns-root-data. */
static const char built_in_anchor[] =
    ". IN DS 20326 8 2 E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D\n"
    ". IN DS 38696 8 2 683D2D0ACB8C9B712A1948B27F741219298D0A450D612C483AF444A4C0FB2B16\n";

struct record {
    struct span owner;
    struct span type;
    struct span data;
};

static bool read_file(const char *path, const char *what, struct buffer *text, struct fault *fault)
{
    FILE *file = fopen(path, "re");
    if (file)
        text->size = fread(buffer_reserve(text, FILE_SIZE_MAX), 1, FILE_SIZE_MAX, file);
    int error = !file || ferror(file) ? errno : text->size == FILE_SIZE_MAX ? EFBIG : 0;
    if (file)
        (void)fclose(file);
    return !error || fault_fail(fault, "%s: cannot read the %s: %s", path, what, strerror(error));
}

/* Leaves one record on each line, with only spaces between its words. */
static void flatten(struct buffer *text)
{
    bool in_comment = false, in_parentheses = false;
    for (char *c = text->data; c < text->data + text->size; c++) {
        in_comment = *c == ';' || (in_comment && *c != '\n');
        if (!in_comment && (*c == '(' || *c == ')'))
            in_parentheses = *c == '(';
        if (in_comment || strchr("()\t\r", *c) || (*c == '\n' && in_parentheses))
            *c = ' ';
    }
}

/* Reads the next record of flattened text. One without an owner keeps that of the last. */
static bool next_record(struct span *text, struct record *record)
{
    for (struct span line; span_split(text, '\n', &line);) {
        if (line.size == 0 || line.data[0] == '$')
            continue;
        if (line.data[0] != ' ')
            record->owner = text_take_word(&line);
        struct span word = text_take_word(&line);
        while (word.size > 0 &&
               (ascii_is_digit(word.data[0]) || span_equal_nocase(word, SPAN("IN"))))
            word = text_take_word(&line);
        record->type = word;
        record->data = line;
        if (word.size > 0)
            return true;
    }
    return false;
}

static bool has_type(const struct record *record, const char *type)
{
    return span_equal_nocase(record->type, span_of(type));
}

static bool is_at_root(const struct record *record)
{
    return span_is(record->owner, ".") || span_is(record->owner, "@");
}

static struct span without_dot(struct span name)
{
    return span_head(name, name.size - span_ends_with(name, SPAN(".")));
}

static bool serves_root(struct span text, struct span host)
{
    for (struct record record = {0}; next_record(&text, &record);)
        if (is_at_root(&record) && has_type(&record, "NS") &&
            span_equal_nocase(without_dot(text_take_word(&record.data)), without_dot(host)))
            return true;
    return false;
}

static bool add_server(struct root *root, int family, struct span text)
{
    size_t start = root->servers.size;
    buffer_put(&root->servers, text);
    buffer_put_char(&root->servers, '\0');
    struct in6_addr address;
    if (inet_pton(family, root->servers.data + start, &address) != 1)
        return false;
    root->scopes |= 1U << scope_of(family, &address);
    root->has_ipv6 |= family == AF_INET6;
    return true;
}

static bool parse_hints(struct root *root, struct span text, const char *path, struct fault *fault)
{
    struct span rest = text;
    for (struct record record = {0}; next_record(&rest, &record);) {
        int family = has_type(&record, "A") ? AF_INET : has_type(&record, "AAAA") ? AF_INET6 : 0;
        struct span address = text_take_word(&record.data);
        if (family && serves_root(text, record.owner) && !add_server(root, family, address))
            return fault_fail(fault, "%s: \"%.*s\" is no address for the %.*s record of %.*s", path,
                              SPAN_ARG(address), SPAN_ARG(record.type), SPAN_ARG(record.owner));
    }
    return root->servers.size > 0 ||
           fault_fail(
               fault,
               "%s: holds no root hints; they are an NS record for \".\", and an A or AAAA record for the server that it names",
               path);
}

bool root_read_hints(struct root *root, const char *path, struct fault *fault)
{
    if (!path)
        return true;
    struct buffer text = {0};
    bool good = read_file(path, "root hints", &text, fault);
    if (good) {
        flatten(&text);
        good = parse_hints(root, buffer_span(&text), path, fault);
    }
    buffer_free(&text);
    return good;
}

static bool parse_anchor(struct root *root, struct span text, struct fault *fault)
{
    bool covers_root = false;
    for (struct record record = {0}; next_record(&text, &record);) {
        if (has_type(&record, "DS") || has_type(&record, "DNSKEY")) {
            covers_root |= is_at_root(&record);
            struct span owner = is_at_root(&record) ? SPAN(".") : record.owner;
            buffer_printf(&root->anchors, "%.*s %.*s %.*s", SPAN_ARG(owner), SPAN_ARG(record.type),
                          SPAN_ARG(record.data));
            buffer_put_char(&root->anchors, '\0');
        }
    }
    return covers_root ||
           fault_fail(
               fault,
               "%s: holds no trust anchor, which is a DS or DNSKEY record for \".\"; to go without one, give --trust-anchor none",
               root->anchor_source);
}

bool root_read_anchor(struct root *root, const char *path, struct fault *fault)
{
    if (path && strcmp(path, "none") == 0)
        return true;
    if (!path && access(system_anchor, F_OK) != 0) {
        root->anchor_source = "the built-in trust anchor";
        return parse_anchor(root, span_of(built_in_anchor), fault);
    }
    root->anchor_source = path ? path : system_anchor;
    struct buffer text = {0};
    bool good = read_file(root->anchor_source, "trust anchor", &text, fault);
    if (good) {
        flatten(&text);
        good = parse_anchor(root, buffer_span(&text), fault);
    }
    buffer_free(&text);
    return good;
}

void root_free(struct root *root)
{
    buffer_free(&root->servers);
    buffer_free(&root->anchors);
}
