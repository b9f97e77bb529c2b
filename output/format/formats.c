/* Finds a format by its name, or by the extension of a path. */
#include "output/format/formats.h"

const struct format format_text = {.name = "text", .between = SPAN_INIT("\n\n")};
const struct format format_html = {.name = "html", .other_name = "htm"};

const struct format *format_named(struct span name)
{
    static const struct format *const formats[] = {&format_csv, &format_jsonl, &format_json,
                                                   &format_text, &format_html};
    for (size_t i = 0; i < COUNT_OF(formats) && name.size > 0; i++)
        if (span_equal_nocase(name, span_of(formats[i]->name)) ||
            span_equal_nocase(name, span_of(formats[i]->other_name)))
            return formats[i];
    return NULL;
}

static struct span extension_of(struct span path)
{
    const char *dot = memrchr(path.data, '.', path.size);
    struct span extension = dot ? span_skip(path, (size_t)(dot + 1 - path.data)) : SPAN_NONE;
    return span_has(extension, '/') ? SPAN_NONE : extension;
}

bool path_is_gzip(const char *path)
{
    return span_equal_nocase(extension_of(span_of(path)), SPAN("gz"));
}

bool path_is_zstd(const char *path)
{
    return span_equal_nocase(extension_of(span_of(path)), SPAN("zst"));
}

struct span path_format_extension(const char *path)
{
    size_t packed = path_is_gzip(path) ? strlen(".gz") : path_is_zstd(path) ? strlen(".zst") : 0;
    return extension_of((struct span){path, strlen(path) - packed});
}
