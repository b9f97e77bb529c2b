#include "output/row/smimea_row.h"

static const char *const names[] = {
    "row",   "input",  "name", "status",     "records",      "reason",
    "alias", "dnssec", "ttl",  "checked_at", "capabilities", "detail",
};

const struct fields smimea_row_fields = {names, COUNT_OF(names)};

void smimea_row_write(const struct smimea_row *row, struct table *table, const struct span *kept,
                      struct buffer *out)
{
    bool answered = row->status < STATUS_ERROR;
    const struct value values[] = {
        value_number(row->number),
        value_of(VALUE_TEXT, row->input),
        value_of(VALUE_TEXT, row->name),
        value_of(VALUE_WORD, status_words.names[row->status]),
        value_of(VALUE_SMIMEA, row->records),
        value_of(VALUE_WORD, answered ? SPAN_NONE : reason_words.names[row->reason]),
        value_of(VALUE_TEXT, row->alias),
        value_of(VALUE_WORD, dnssec_words.names[row->dnssec]),
        answered ? value_number(row->ttl) : value_of(VALUE_NONE, SPAN_NONE),
        value_time(row->checked_at),
        value_of(VALUE_LIST, row->capabilities),
        value_of(VALUE_TEXT, row->detail),
    };
    _Static_assert(COUNT_OF(values) == COUNT_OF(names), "a value for each field");
    table_write(table, values, kept, out);
}
