/* What the synthetic servers answer. It depends on the name alone, so the runner can check every
 * row:
 *
 * - A name that starts with "dead" gets no answer.
 * - Names of more than 12 nibbles under ip6.arpa, longer than a /48, do not exist.
 * - A name of two labels, or a /24 under in-addr.arpa, whose first label ends in 3 names
 *   ca.example for every property. If it ends in 7, it names other.example.
 * - All others exist and have no records. */
#pragma once

#include "parsers/base/span.h"

enum { QUERY_MAX = 300, REPLY_MAX = 480 };

struct packet {
    size_t size;
    char bytes[REPLY_MAX];
};

struct question {
    struct span name; /* In wire format. */
    struct span first_label;
    size_t zone_at; /* Where its last two labels start in the packet. */
    size_t labels;
    uint16_t type;
    size_t end;
};

bool question_read(const struct packet *packet, struct question *question);

/* Turns a query into its reply. False if that is not to be sent. With `secure` it has the AD bit.
 *
 * Unless `hosting` is 0, it comes from the server at 127.0.0.`hosting` of every zone of two labels.
 * That is also the address of every name, and a name that starts with "lame" is refused. */
bool packet_answer(struct packet *packet, const struct question *question, unsigned hosting,
                   bool secure);
