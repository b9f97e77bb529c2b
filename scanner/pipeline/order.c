#include "scanner/pipeline/order.h"

#include <stdlib.h>

enum {
    /* At 200,000 rows a second, enough to carry on for a few seconds behind a dead name. */
    ROWS_MAX = 512 * 1024,
    SIZE_MAX_BYTES = 144 << 20,
    ITEM_KEPT_MAX = 256, /* A rare long item must not make its task large for ever. */
};

static struct task *task_of(struct link *link)
{
    return link ? CONTAINER_OF(link, struct task, link) : NULL;
}

void order_init(struct order *order, size_t task_size, bool unordered)
{
    *order = (struct order){.unordered = unordered, .pool.size = task_size};
    list_init(&order->open);
    list_init(&order->finished);
}

static void free_item(void *task)
{
    buffer_free(&((struct task *)task)->item);
}

void order_free(struct order *order, void (*release)(struct task *task))
{
    for (struct link *link;
         (link = list_take(&order->open)) || (link = list_take(&order->finished));)
        release(task_of(link));
    pool_free(&order->pool, free_item);
}

bool order_has_room(const struct order *order, size_t shared_size)
{
    return order_count(order) < ROWS_MAX && order->size + shared_size < SIZE_MAX_BYTES;
}

size_t order_count(const struct order *order)
{
    return order->open.count + order->finished.count;
}

struct task *order_begin(struct order *order, uint64_t row, struct span item)
{
    struct task *task = pool_take(&order->pool);
    task->row = order->last_begun = row;
    item_take_bytes(&item, &task->numbering, sizeof task->numbering);
    task->item.size = task->extra_size = 0;
    task->pending = 1;
    buffer_put(&task->item, item);
    order->size += order->pool.size + task->item.capacity;
    list_append(&order->open, &task->link);
    return task;
}

void order_add_size(struct order *order, struct task *task, size_t size)
{
    task->extra_size += (uint32_t)size;
    order->size += size;
}

void order_finish(struct order *order, struct task *task)
{
    task->pending = 0;
    order->done_count++;
    if (order->unordered) {
        list_remove(&order->open, &task->link);
        list_append(&order->finished, &task->link);
    }
}

struct task *order_next(const struct order *order)
{
    struct task *task = task_of(list_first(order->unordered ? &order->finished : &order->open));
    return task && task->pending == 0 ? task : NULL;
}

void order_drop(struct order *order, struct task *task)
{
    list_remove(order->unordered ? &order->finished : &order->open, &task->link);
    order->done_count--;
    if (task->row > order->last_row) {
        order->last_row = task->row;
        order->numbering = task->numbering;
    }
    order->size -= order->pool.size + task->item.capacity + task->extra_size;
    if (task->item.capacity > ITEM_KEPT_MAX)
        buffer_free(&task->item);
    pool_give(&order->pool, task);
}

static void add_rows(struct position *position, const struct list *tasks)
{
    for (struct link *link = list_first(tasks); link; link = list_after(tasks, link))
        if (task_of(link)->row <= position->last_row)
            buffer_put_bytes(&position->unfinished, &task_of(link)->row, sizeof(uint64_t));
}

static int compare_rows(const void *a, const void *b)
{
    uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;
    return (x > y) - (x < y);
}

struct position order_position(const struct order *order, const struct position *earlier)
{
    struct position now = {.last_row = order->last_row, .numbering = order->numbering};
    if (now.last_row < earlier->last_row)
        now = (struct position){.last_row = earlier->last_row, .numbering = earlier->numbering};
    if (!order->unordered)
        return now;
    add_rows(&now, &order->open);
    add_rows(&now, &order->finished);
    const uint64_t *left = (const uint64_t *)earlier->unfinished.data;
    for (size_t i = 0; i < earlier->unfinished.size / sizeof *left; i++)
        if (left[i] > order->last_begun) /* This run has not come to it yet. */
            buffer_put_bytes(&now.unfinished, &left[i], sizeof *left);
    if (now.unfinished.size > 0)
        qsort(now.unfinished.data, now.unfinished.size / sizeof *left, sizeof *left, compare_rows);
    return now;
}
