/* A row queue is a pairing heap whose links live in its members, so that each of the many zones
 * and servers can have one without an allocation. */
#include "scanner/dns/control/wakeup.h"

/* Joins two heaps, of which the first may be empty, and returns the root. */
static struct wakeup *meld(struct wakeup *a, struct wakeup *b)
{
    if (!a)
        return b;
    struct wakeup *root = b->row < a->row ? b : a, *child = root == a ? b : a;
    child->previous = root;
    child->sibling = root->child;
    if (root->child)
        root->child->previous = child;
    root->child = child;
    return root;
}

/* Joins a list of siblings into one heap: in pairs from the left, and the pairs from the right. */
static struct wakeup *meld_siblings(struct wakeup *first)
{
    struct wakeup *pairs = NULL, *root = NULL;
    while (first) {
        struct wakeup *second = first->sibling, *rest = second ? second->sibling : NULL;
        struct wakeup *pair = meld(second, first);
        pair->sibling = pairs;
        pairs = pair;
        first = rest;
    }
    while (pairs) {
        struct wakeup *rest = pairs->sibling;
        root = meld(root, pairs);
        pairs = rest;
    }
    return root;
}

void row_queue_add(struct row_queue *queue, struct wakeup *wakeup)
{
    wakeup_cancel(wakeup);
    wakeup->queue = queue;
    wakeup->child = NULL;
    queue->first = meld(queue->first, wakeup);
    queue->count++;
}

void row_queue_remove(struct wakeup *wakeup)
{
    struct row_queue *queue = wakeup->queue;
    struct wakeup *children = meld_siblings(wakeup->child);
    wakeup->queue = NULL;
    queue->count--;
    if (wakeup == queue->first) {
        queue->first = children;
        return;
    }
    if (wakeup->previous->child == wakeup)
        wakeup->previous->child = wakeup->sibling;
    else
        wakeup->previous->sibling = wakeup->sibling;
    if (wakeup->sibling)
        wakeup->sibling->previous = wakeup->previous;
    if (children)
        queue->first = meld(queue->first, children);
}

struct wakeup *wakeup_take(struct list *list)
{
    struct link *link = list_take(list);
    struct wakeup *wakeup = link ? CONTAINER_OF(link, struct wakeup, link) : NULL;
    if (wakeup)
        wakeup->list = NULL;
    return wakeup;
}

void wakeup_await(struct wakeup *wakeup, struct list *waiters, struct wakeup *awaited)
{
    wakeup_queue(wakeup, waiters);
    wakeup->awaited = awaited;
    wakeup_promote(awaited, wakeup->row);
}

void wakeup_promote(struct wakeup *wakeup, uint64_t row)
{
    for (; wakeup && row < wakeup->row; wakeup = wakeup->list ? wakeup->awaited : NULL) {
        wakeup->row = row;
        if (wakeup->queue)
            row_queue_add(wakeup->queue, wakeup);
    }
}
