/* An intrusive, circular, doubly linked list. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

struct link {
    struct link *next;
    struct link *previous;
};

/* Needs list_init(), and cannot be moved after it. */
struct list {
    struct link ends;
    size_t count;
};

static inline void list_init(struct list *list)
{
    *list = (struct list){.ends = {&list->ends, &list->ends}};
}

/* NULL after the last. */
static inline struct link *list_after(const struct list *list, const struct link *link)
{
    return link->next == &list->ends ? NULL : link->next;
}

static inline struct link *list_first(const struct list *list)
{
    return list_after(list, &list->ends);
}

static inline void list_append(struct list *list, struct link *link)
{
    *link = (struct link){.next = &list->ends, .previous = list->ends.previous};
    link->previous->next = link;
    list->ends.previous = link;
    list->count++;
}

static inline void list_remove(struct list *list, struct link *link)
{
    link->previous->next = link->next;
    link->next->previous = link->previous;
    list->count--;
}

/* Removes the first member. NULL if there is none. */
static inline struct link *list_take(struct list *list)
{
    struct link *first = list_first(list);
    if (first)
        list_remove(list, first);
    return first;
}

static inline void list_move_all(struct list *from, struct list *to)
{
    for (struct link *link; (link = list_take(from));)
        list_append(to, link);
}
