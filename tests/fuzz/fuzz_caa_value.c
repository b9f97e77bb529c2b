/* Any bytes as the value of each CAA tag. An issuer must be a domain name, and advice printable. */
#include <stdlib.h>

#include "output/explain/advice.h"
#include "parsers/caa/value.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span text = {(const char *)data, size};
    struct issue_value value;
    bool valid = issue_value_parse(&value, text);
    if (value.issuer.size > 0 && !(valid && issue_is_domain(value.issuer)))
        abort();

    struct buffer advice = {0};
    for (enum caa_tag tag = 0; tag <= TAG_UNKNOWN; tag++) {
        struct caa_record record = {0, tag == TAG_UNKNOWN ? text : caa_tag_name(tag), text};
        unsigned findings = findings_of_record(&record);
        for (enum finding finding = 0; finding < FINDING_COUNT; finding++)
            if (findings & 1U << finding)
                advice_put(&record, finding, &advice);
    }
    for (size_t i = 0; i < advice.size; i++)
        if (advice.data[i] < ' ' || advice.data[i] > '~')
            abort();
    buffer_free(&advice);
    return 0;
}
