/* Nearly every reply of a scan passes through here, so they lie side by side in one buffer. */
#include "scanner/dns/stub/unconfirmed.h"

/* The rows of a larger batch would leave the CPU's cache while they wait. */
enum { BATCH_SIZE = 128 };

#define BATCH_DELAY_BUSY SECOND
#define BATCH_DELAY_IDLE (2 * MILLISECOND)

static size_t size_with(const struct reply *reply)
{
    size_t size = sizeof(struct held_reply) + reply->alias.size + reply->rrset.size;
    return size + -size % _Alignof(struct held_reply);
}

struct held_reply *unconfirmed_oldest(const struct unconfirmed *queue)
{
    return queue->count > 0 ? (struct held_reply *)(queue->replies.data + queue->oldest) : NULL;
}

void unconfirmed_free(struct unconfirmed *queue)
{
    buffer_free(&queue->replies);
}

void unconfirmed_add(struct unconfirmed *queue, struct stub_query *query, const struct reply *reply,
                     const struct network *network)
{
    if (queue->oldest > queue->replies.size / 2) {
        buffer_consume(&queue->replies, queue->oldest);
        queue->oldest = 0;
    }
    size_t size = size_with(reply);
    struct held_reply *held = (struct held_reply *)buffer_reserve(&queue->replies, size);
    *held = (struct held_reply){.query = query,
                                .arrived_at = network->now,
                                .wall_time = network->wall_time,
                                .reply = *reply};
    span_copy(span_copy(held->bytes, reply->alias), reply->rrset);
    queue->replies.size += size;
    queue->count++;
}

const struct held_reply *unconfirmed_take(struct unconfirmed *queue, usec until)
{
    struct held_reply *held = unconfirmed_oldest(queue);
    if (!held || held->arrived_at > until)
        return NULL;
    struct reply *reply = &held->reply;
    if (reply->alias.size > 0)
        reply->alias.data = held->bytes;
    if (reply->rrset.size > 0)
        reply->rrset.data = held->bytes + reply->alias.size;
    queue->oldest += size_with(reply);
    queue->count--;
    return held;
}

usec unconfirmed_age(const struct unconfirmed *queue, usec now)
{
    const struct held_reply *oldest = unconfirmed_oldest(queue);
    return oldest ? now - oldest->arrived_at : 0;
}

bool unconfirmed_is_due(const struct unconfirmed *queue, bool is_busy, usec now)
{
    return queue->count >= BATCH_SIZE ||
           unconfirmed_age(queue, now) >= (is_busy ? BATCH_DELAY_BUSY : BATCH_DELAY_IDLE);
}
