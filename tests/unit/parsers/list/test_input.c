/* What only a caller of the reader sees: cells of another type, and the kind of a fault. */
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "parsers/list/input.h"
#include "unit.h"

static bool is_blob(struct span cell)
{
    return span_starts_with(cell, SPAN("BLOB"));
}

static const struct cell_type blobs = {"blobs", "blob", is_blob, 1 << 20};

static bool put_entry(void *context, const struct input_entry *entry)
{
    buffer_printf(context, "<%zu%s>", entry->text.size, entry->identifier.problem ? " faulty" : "");
    return true;
}

/* The text has a short cell and one of 100,000 bytes. */
static void assert_entries(const char *before, const char *between, const char *after,
                           const char *expected)
{
    char path[32];
    int fd = memfd_create("input", 0);
    assert_true(dprintf(fd, "%sBLOB, 1%sBLOB%099996d%s", before, between, 0, after) > 0);
    snprintf(path, sizeof path, "/dev/fd/%d", fd);

    struct fault fault = {0};
    struct buffer out = {0};
    struct span start;
    struct source *source = source_open(path, NULL, &fault);
    assert_true(source_next_member(source, &fault));
    assert_int_equal(source_poll(source, -1, &start, &fault), FLOW_BYTES);
    source_unread(source, start);
    if (!input_read_member(source, &(struct input_settings){.type = &blobs}, put_entry, &out,
                           &fault))
        fail_msg("%s", fault.message);
    assert_span(buffer_span(&out), expected);
    buffer_free(&out);
    source_close(source);
    close(fd);
}

TEST(each_wanted_cell_is_one_entry_whatever_its_size_and_lines)
{
    assert_entries("domain,data\na.example,\"", "\nx\"\nb.example,", "\n", "<9><100000>");
    assert_entries("1;\"", "\"\n2;", "\n3\n", "<7><100000><1 faulty>");
    assert_entries("blob\n\"", "\"\n", "", "<7><100000>");
    assert_entries("{\"host\":\"a.example\",\"x\":\"", "\\nx\"}\n{\"x\":\"", "\"}\n",
                   "<9><100000>");
    assert_entries("{\"data\":[\"", "\",\"", "\"]}", "<7><100000>");
}

static struct fault fault_of(const char *path)
{
    struct fault fault = {0};
    struct buffer out = {0};
    assert_false(input_read(path, &(struct input_settings){0}, NULL, put_entry, &out, &fault));
    assert_int_equal(fault.kind, FAULT_FAILURE);
    buffer_free(&out);
    return fault;
}

TEST(only_what_is_wrong_with_the_bytes_is_damage)
{
    const struct span texts[] = {
        SPAN("\x1f\x8b\x08"), SPAN("\x1f\x8b\x07\0\0"), SPAN("\x28\xb5\x2f\xfd"),
        SPAN("\3757zXZ\0"),   SPAN("BZh91AY&SY"),       SPAN("PK\3\4"),
        SPAN("\xff\xfex"),    SPAN("%PDF-1"),           SPAN("[\"a.example\",\n"),
        SPAN("$INCLUDE x\n"),
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        char path[32];
        int fd = memfd_create("input", 0);
        assert_int_equal(write(fd, texts[i].data, texts[i].size), texts[i].size);
        snprintf(path, sizeof path, "/dev/fd/%d", fd);
        assert_true(fault_of(path).is_damage);
        close(fd);
    }
    assert_false(fault_of("/dev/null/absent").is_damage);
    assert_false(fault_of("/").is_damage);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_wanted_cell_is_one_entry_whatever_its_size_and_lines),
        cmocka_unit_test(only_what_is_wrong_with_the_bytes_is_damage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
