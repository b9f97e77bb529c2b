#include "parsers/stream/workbook.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/base/text.h"

enum { STYLES_MAX = 1 << 16 };

struct loader {
    struct workbook *book;
    struct xml_part part;
    char *path, *strings_path, *styles_path;
    bool in_cell_styles;
    bool date_formats[STYLES_MAX];
};

static void open_in_workbook(void *context, const char *element, const char **attributes)
{
    struct loader *loader = context;
    struct workbook *book = loader->book;
    if (strcmp(element, "workbookPr") == 0 && *xml_attribute(attributes, "date1904"))
        book->counts_from_1904 =
            text_is_among(span_of(xml_attribute(attributes, "date1904")), "1 true");
    if (strcmp(element, "sheet") != 0)
        return;
    if (book->sheet_count == SHEETS_MAX) {
        xml_part_refuse(&loader->part, "there are more than 1,000 sheets");
        return;
    }
    book->sheets[book->sheet_count].name =
        memory_printf("%.200s", xml_attribute(attributes, "name"));
    book->sheets[book->sheet_count++].id = memory_printf("%.200s", xml_attribute(attributes, "id"));
}

/* A target is a URI reference, relative to the part whose relationship it is (ECMA-376 part 2). */
static void set_path(char **path, const char *source, const char *target)
{
    const char *slash = *target == '/' ? NULL : strrchr(source, '/');
    char *whole = memory_printf("%.*s/%.999s", slash ? (int)(slash - source) : 0, source, target);
    struct buffer out = {0};
    for (struct span rest = span_of(whole), segment; span_split(&rest, '/', &segment);) {
        if (span_is(segment, "..")) {
            while (out.size > 0 && out.data[--out.size] != '/')
                continue;
        } else if (segment.size > 0 && !span_is(segment, ".")) {
            buffer_put_string(&out, out.size > 0 ? "/" : "");
            buffer_put(&out, segment);
        }
    }
    buffer_put_char(&out, '\0');
    free(whole);
    free(*path);
    *path = out.data;
}

static void open_in_package(void *context, const char *element __attribute__((unused)),
                            const char **attributes)
{
    struct loader *loader = context;
    if (span_ends_with(span_of(xml_attribute(attributes, "Type")), SPAN("/officeDocument")))
        set_path(&loader->path, "", xml_attribute(attributes, "Target"));
}

static void open_in_relations(void *context, const char *element __attribute__((unused)),
                              const char **attributes)
{
    struct loader *loader = context;
    struct workbook *book = loader->book;
    struct span type = span_of(xml_attribute(attributes, "Type"));
    const char *target = xml_attribute(attributes, "Target");
    if (span_ends_with(type, SPAN("/sharedStrings")))
        set_path(&loader->strings_path, loader->path, target);
    if (span_ends_with(type, SPAN("/styles")))
        set_path(&loader->styles_path, loader->path, target);
    for (size_t i = 0; *target && i < book->sheet_count; i++)
        if (strcmp(book->sheets[i].id, xml_attribute(attributes, "Id")) == 0)
            set_path(&book->sheets[i].path, loader->path, target);
}

/* A string may be several runs of text. */
static void open_in_strings(void *context, const char *element,
                            const char **attributes __attribute__((unused)))
{
    struct loader *loader = context;
    loader->part.wants_text = strcmp(element, "t") == 0;
}

static void close_in_strings(void *context, const char *element)
{
    struct loader *loader = context;
    struct workbook *book = loader->book;
    if (strcmp(element, "si") != 0)
        return;
    buffer_put(&book->strings, buffer_span(&loader->part.text));
    loader->part.text.size = 0;
    uint32_t end = (uint32_t)book->strings.size;
    buffer_put_bytes(&book->string_ends, &end, sizeof end);
    if (book->strings.size + book->string_ends.size > SHARED_STRINGS_MAX)
        xml_part_refuse(&loader->part, "the shared strings take more than 128 MiB");
}

/* Whether a number format has a day or a year, outside its "text", \c and [colour]. */
static bool shows_a_date(const char *code)
{
    for (char closing = '\0'; *code; code++) {
        if (closing)
            closing = (char)(*code == closing ? '\0' : closing);
        else if (*code == '"' || *code == '[')
            closing = *code == '"' ? '"' : ']';
        else if (text_is_one_of(*code, "\\_*") && code[1])
            code++;
        else if (text_is_one_of(*code, "dDyY"))
            return true;
    }
    return false;
}

static void open_in_styles(void *context, const char *element, const char **attributes)
{
    struct loader *loader = context;
    struct buffer *styles = &loader->book->date_styles;
    uint64_t format = 0;
    span_to_number(span_of(xml_attribute(attributes, "numFmtId")), STYLES_MAX - 1, &format);
    if (strcmp(element, "numFmt") == 0 && styles->size == 0)
        loader->date_formats[format] = shows_a_date(xml_attribute(attributes, "formatCode"));
    else if (strcmp(element, "cellXfs") == 0)
        loader->in_cell_styles = true;
    else if (strcmp(element, "xf") == 0 && loader->in_cell_styles && styles->size < STYLES_MAX)
        buffer_put_char(styles, (char)loader->date_formats[format]);
}

static void read_part(struct loader *loader, const char *path, xml_opener *open, xml_closer *close)
{
    const struct xml_part *last = &loader->part;
    loader->part = (struct xml_part){.zip = last->zip,
                                     .directory = last->directory,
                                     .context = loader,
                                     .open = open,
                                     .close = close,
                                     .fault = last->fault};
    if (path && loader->part.fault->kind == FAULT_NONE && xml_part_start(&loader->part, path))
        while (xml_part_advance(&loader->part) == FLOW_BYTES)
            continue;
    xml_part_free(&loader->part);
}

bool workbook_read(struct workbook *book, struct stream *zip, struct zip_directory *directory,
                   struct fault *fault)
{
    struct loader loader = {
        .book = book,
        .part = {.zip = zip, .directory = directory, .fault = fault},
        .path = memory_printf(WORKBOOK_PATH),
        .date_formats =
            {[14] = true, [15] = true, [16] = true, [17] = true, [22] = true}, /* Built in. */
    };
    if (zip_directory_find(directory, PACKAGE_PATH))
        read_part(&loader, PACKAGE_PATH, open_in_package, NULL);
    if (!span_ends_with(span_of(loader.path), SPAN(".bin"))) /* Of XLSB. */
        read_part(&loader, loader.path, open_in_workbook, NULL);
    if (book->sheet_count == 0)
        fault_damage(
            fault,
            "%s: this is an office document other than XLSX, or has no sheets; save it as CSV",
            zip->name);

    const char *name = basename(loader.path);
    char *relations =
        memory_printf("%.*s_rels/%s.rels", (int)(name - loader.path), loader.path, name);
    read_part(&loader, relations, open_in_relations, NULL);
    read_part(&loader, loader.strings_path, open_in_strings, close_in_strings);
    read_part(&loader, loader.styles_path, open_in_styles, NULL);
    free(relations);
    free(loader.path);
    free(loader.strings_path);
    free(loader.styles_path);
    return fault->kind == FAULT_NONE;
}

void workbook_free(struct workbook *book)
{
    for (size_t i = 0; i < book->sheet_count; i++) {
        free(book->sheets[i].name);
        free(book->sheets[i].id);
        free(book->sheets[i].path);
    }
    buffer_free(&book->strings);
    buffer_free(&book->string_ends);
    buffer_free(&book->date_styles);
}

struct span workbook_string(const struct workbook *book, struct span number)
{
    const uint32_t *ends = (const uint32_t *)book->string_ends.data;
    uint64_t index;
    if (!span_to_number(number, UINT32_MAX, &index) ||
        index >= book->string_ends.size / sizeof *ends)
        return SPAN_NONE;
    return span_skip(span_head(buffer_span(&book->strings), ends[index]),
                     index ? ends[index - 1] : 0);
}

bool workbook_is_date_style(const struct workbook *book, struct span number)
{
    uint64_t index;
    return span_to_number(number, STYLES_MAX, &index) && index < book->date_styles.size &&
           book->date_styles.data[index];
}
