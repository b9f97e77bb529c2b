/* The reading thread, and the blocks in which it passes items to the event loop. */
#include "scanner/pipeline/feed.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>
#include <xxhash.h>

#include "parsers/base/clock.h"
#include "parsers/base/memory.h"
#include "scanner/pipeline/worker.h"

enum { BLOCK_SIZE = 256 * 1024, FIRST_BLOCK_SIZE = 4 * 1024 };

#define FORECAST_DELAY SECOND

/* Stands before each item in a block. */
struct item_head {
    uint64_t row;
    size_t size;
    uint64_t numbering; /* Last, as feed_next() hands it on with the item. */
};

struct feed {
    struct feed_settings settings;
    struct review *review; /* NULL unless the feed serves feed_review(), without a thread. */
    struct source_host host;
    struct worker worker;
    int stop_fd;
    _Atomic bool stopping;
    _Atomic double item_total; /* An estimate, or negative if there is none. */

    /* Only the reading thread uses these. */
    struct fault *fault;
    size_t operand;
    usec forecast_at;
    double share; /* Of the current operand. */
    double bytes_before, bytes_read;
    struct worker_batch filling;
    size_t block_size; /* Small at first, so that queries start at once. */
    size_t item_start;
    uint64_t row;
    uint64_t numbering;
    uint64_t items_made;
    uint64_t rows_done; /* By an earlier run. */
    size_t unfinished_passed;

    /* Only the event loop uses these. */
    struct worker_batch draining;
    struct span left;
    uint64_t items_taken;
};

/* Assumes that the rest of the input has as many rows per byte as the part that was read. */
static void estimate_total(struct feed *feed)
{
    const struct input_files *inputs = feed->settings.inputs;
    double done = feed->bytes_read;
    if (feed->share != SHARE_BY_BYTES)
        done =
            feed->bytes_before + feed->share * (double)inputs->items[feed->operand].status.st_size;
    if (inputs->stream || done == 0)
        return;
    double whole = fmax(1, (double)inputs->size / done);
    feed->item_total =
        (double)(feed->rows_done + feed->items_made) * whole - (double)feed->rows_done;
}

static bool send_block(struct feed *feed)
{
    estimate_total(feed);
    return feed->filling.bytes.size == 0 || worker_put(&feed->worker, &feed->filling, true);
}

static enum source_wait on_wait(void *context, int fd, int timeout_ms)
{
    struct feed *feed = context;
    struct pollfd fds[] = {{.fd = feed->stop_fd, .events = POLLIN}, {.fd = fd, .events = POLLIN}};
    if (!send_block(feed))
        return SOURCE_CANCELLED;
    int ready;
    while ((ready = poll(fds, COUNT_OF(fds), timeout_ms)) < 0 && errno == EINTR)
        continue;
    if (fds->revents)
        return SOURCE_CANCELLED;
    return ready == 0 ? SOURCE_IDLE : SOURCE_READY;
}

bool feed_wants_forecast(const struct feed *feed)
{
    return clock_now() >= feed->forecast_at;
}

void feed_set_share(struct feed *feed, double share)
{
    feed->share = share;
}

static void on_notice(void *context, bool warning, const char *message)
{
    struct feed *feed = context;
    log_printf(&feed->settings.console->logger, warning ? LOG_LEVEL_WARNING : LOG_LEVEL_NOTE, "%s",
               message);
}

static void on_bytes(void *context, struct span bytes)
{
    struct feed *feed = context;
    feed->bytes_read += (double)bytes.size;
    input_digest_bytes(&feed->settings.inputs->items[feed->operand], bytes);
}

const struct source_host *feed_host(const struct feed *feed)
{
    return &feed->host;
}

static bool was_done(struct feed *feed)
{
    const struct position *done = feed->settings.done;
    const uint64_t *unfinished = (const uint64_t *)done->unfinished.data;
    if (feed->row > done->last_row)
        return false;
    if (feed->unfinished_passed == done->unfinished.size / sizeof *unfinished ||
        unfinished[feed->unfinished_passed] != feed->row)
        return true;
    feed->unfinished_passed++;
    return false;
}

static void review_row(struct feed *feed, struct span input, bool done)
{
    struct review *review = feed->review;
    if (done && review->visit)
        review->visit(review->context, feed->row, input);
    if (feed->row == feed->settings.done->last_row) {
        review->numbering = feed->numbering;
        review->reached = true;
        feed->stopping = true;
    }
}

bool feed_wants_keyed(struct feed *feed, struct span input, struct span key)
{
    /* The hash is fixed by its specification: every machine and release agrees. */
    const struct shard *shard = &feed->settings.shard;
    bool ours = shard->count == 0 || XXH3_64bits(key.data, key.size) % shard->count == shard->index;
    feed->row++;
    feed->numbering = XXH3_64bits_withSeed(input.data, input.size, feed->numbering + ours);
    bool done = ours && was_done(feed);
    if (feed->settings.failed) {
        ours = failed_rows_want(feed->settings.failed, input, key, ours, feed->fault);
        if (feed->fault->kind)
            feed->stopping = true;
    }
    feed->rows_done += ours && done;
    if (feed->review)
        review_row(feed, input, done);
    return ours && !done && !feed->review;
}

struct buffer *feed_begin_item(struct feed *feed)
{
    struct buffer *block = &feed->filling.bytes;
    buffer_reserve(block, sizeof(struct item_head));
    feed->item_start = block->size += sizeof(struct item_head);
    return block;
}

void feed_end_item(struct feed *feed)
{
    struct buffer *block = &feed->filling.bytes;
    feed->items_made++;
    struct item_head head = {
        .row = feed->row, .size = block->size - feed->item_start, .numbering = feed->numbering};
    memcpy(block->data + feed->item_start - sizeof head, &head, sizeof head);
    if (block->size < feed->block_size)
        return;
    if (feed->block_size < BLOCK_SIZE)
        feed->block_size *= 2;
    send_block(feed); /* It fails only when the feed is stopping. */
}

bool feed_should_continue(const struct feed *feed)
{
    return !atomic_load_explicit(&feed->stopping, memory_order_relaxed);
}

static bool read_all(void *context, struct fault *fault)
{
    struct feed *feed = context;
    const struct feed_settings *settings = &feed->settings;
    feed->fault = fault;
    bool going = inputs_rewind(settings->inputs, fault);
    for (; going && feed->operand < settings->operands.count; feed->operand++) {
        feed->bytes_before = feed->bytes_read;
        going = inputs_renew_digest(settings->inputs, feed->operand, fault) &&
                settings->read(settings->context, settings->operands.items[feed->operand], feed,
                               fault) &&
                feed_should_continue(feed);
        feed->share = SHARE_BY_BYTES;
    }
    going = going && (!settings->failed || failed_rows_end(settings->failed, fault));
    feed->bytes_read = (double)settings->inputs->size;
    return send_block(feed) && going;
}

bool feed_review(const struct feed_settings *settings, struct review *review, struct fault *fault)
{
    struct feed feed = {
        .settings = *settings, .review = review, .forecast_at = INT64_MAX, .share = SHARE_BY_BYTES};
    read_all(&feed, fault);
    return !fault->kind;
}

struct feed *feed_start(const struct feed_settings *settings, int wake_fd, struct fault *fault)
{
    int stop_fd = eventfd(0, EFD_CLOEXEC);
    if (stop_fd < 0) {
        fault_fail(fault, "cannot start reading: %s", strerror(errno));
        return NULL;
    }
    struct feed *feed = memory_new(1, sizeof *feed);
    feed->settings = *settings;
    feed->host = (struct source_host){
        .context = feed, .wait = on_wait, .notice = on_notice, .on_bytes = on_bytes};
    feed->forecast_at = settings->console->quiet ? INT64_MAX : clock_now() + FORECAST_DELAY;
    feed->share = SHARE_BY_BYTES;
    feed->stop_fd = stop_fd;
    feed->block_size = FIRST_BLOCK_SIZE;
    feed->item_total = -1;
    if (worker_start(&feed->worker, wake_fd, read_all, feed, fault))
        return feed;
    close(stop_fd);
    free(feed);
    return NULL;
}

void feed_stop(struct feed *feed)
{
    feed->stopping = true;
    eventfd_write(feed->stop_fd, 1);
    worker_join(&feed->worker);
    close(feed->stop_fd);
    buffer_free(&feed->filling.bytes);
    buffer_free(&feed->draining.bytes);
    free(feed);
}

bool feed_next(struct feed *feed, uint64_t *row, struct span *item)
{
    if (feed->left.size == 0) {
        if (!worker_take(&feed->worker, &feed->draining, false))
            return false;
        feed->left = buffer_span(&feed->draining.bytes);
    }
    struct item_head head;
    item_take_bytes(&feed->left, &head, sizeof head);
    *row = head.row;
    feed->items_taken++;
    *item =
        (struct span){feed->left.data - sizeof head.numbering, sizeof head.numbering + head.size};
    feed->left = span_skip(feed->left, head.size);
    return true;
}

const struct fault *feed_result(struct feed *feed)
{
    bool drained = feed->left.size == 0 && feed->worker.ended && !worker_is_full(&feed->worker);
    return drained ? &feed->worker.fault : NULL;
}

double feed_items_left(const struct feed *feed)
{
    double total = feed->item_total;
    return total < 0 ? -1 : fmax(0, total - (double)feed->items_taken);
}
