/* Keeps the rows that are in progress, and decides which is written next. */
#pragma once

#include "parsers/base/list.h"
#include "parsers/base/pool.h"
#include "scanner/pipeline/feed.h"

/* One row in the making. A command's own task has this as its first member. */
struct task {
    struct link link;
    uint64_t row;
    uint64_t numbering; /* Up to this row; see struct position. */
    struct buffer item;
    uint32_t extra_size; /* What else the command holds for it, in bytes. */
    uint32_t pending;    /* Its look-ups that have not ended. It is not 0 before they start. */
};

struct order {
    bool unordered;
    struct pool pool;
    struct list open;     /* By row. In order, they stay here when they are done. */
    struct list finished; /* Out of order, they move here. */
    size_t size;          /* Bytes that the tasks hold. */
    size_t done_count;    /* Tasks that wait only to be written. */
    uint64_t last_begun;
    uint64_t last_row;  /* The highest that has been written. */
    uint64_t numbering; /* Up to that row. */
};

void order_init(struct order *order, size_t task_size, bool unordered);

/* Calls `release` for every task that is left, and frees it. */
void order_free(struct order *order, void (*release)(struct task *task));

/* Whether another row may begin, if the rows hold `shared_size` bytes beside their tasks. */
bool order_has_room(const struct order *order, size_t shared_size);

/* The rows that have begun and are not yet written. */
size_t order_count(const struct order *order);

/* `item` is as feed_next() gives it. The command's part of the task is as an earlier row left it,
 * or zero. */
struct task *order_begin(struct order *order, uint64_t row, struct span item);
void order_add_size(struct order *order, struct task *task, size_t size);

/* The task is done, and waits only to be written. */
void order_finish(struct order *order, struct task *task);

/* The task whose row is to be written now, or NULL. Call order_drop() once it is. */
struct task *order_next(const struct order *order);
void order_drop(struct order *order, struct task *task);

/* How far the job has come, if it had come to `earlier` before this run. */
struct position order_position(const struct order *order, const struct position *earlier);
