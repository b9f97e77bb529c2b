/* Tells from the output of dig or kdig whether each zone transfer in it is complete. One is when
 * its SOA record has come a second time (RFC 5936 section 2.2). dig may retry after an error. */
#pragma once

#include "parsers/base/text.h"

/* Zeroed, it has seen no transfer, and counts as complete. */
struct axfr_log {
    uint64_t begun, completed;
    bool awaits_soa;
    bool has_error; /* No complete transfer has followed the last error. */
};

/* Whether `comment` announces a transfer or reports an error. */
bool axfr_is_mentioned(struct span comment);

void axfr_add_comment(struct axfr_log *log, struct span comment);
void axfr_add_soa(struct axfr_log *log);
bool axfr_is_complete(const struct axfr_log *log);
