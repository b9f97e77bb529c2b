/* The table of the fields of an `smimea` row. */
#include "output/row/smimea_row.h"

void smimea_row_write(const struct smimea_row *row, struct table *table, const struct span *kept,
                      struct buffer *out)
{
    bool answered = row->status < STATUS_ERROR;
    const struct field fields[] = {
        {"row", ALWAYS, value_number(row->number)},
        {"input", ALWAYS, value_of(VALUE_TEXT, row->input)},
        {"name", ALWAYS, value_of(VALUE_TEXT, row->name)},
        {"status", ALWAYS, value_word(&status_words, row->status)},
        {"records", ALWAYS, value_of(VALUE_SMIMEA, row->records)},
        {"reason", ALWAYS, answered ? NO_VALUE : value_word(&reason_words, row->reason)},
        {"alias", ALWAYS, value_of(VALUE_TEXT, row->alias)},
        {"dnssec", ALWAYS, value_word(&dnssec_words, row->dnssec)},
        {"ttl", ALWAYS, answered ? value_number(row->ttl) : NO_VALUE},
        {"checked_at", ALWAYS, value_time(row->checked_at)},
        {"capabilities", ALWAYS, value_of(VALUE_LIST, row->capabilities)},
        {"detail", ALWAYS, value_of(VALUE_TEXT, row->detail)},
    };
    table_write_fields(table, fields, COUNT_OF(fields), kept, out);
}
