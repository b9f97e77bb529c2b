#include "parsers/model/request.h"

bool span_list_has(const struct span_list *list, struct span word)
{
    for (size_t i = 0; i < list->count; i++)
        if (span_equal_nocase(list->items[i], word))
            return true;
    return false;
}

bool request_supplies(const struct request *request, struct span tag)
{
    for (size_t i = 0; i < request->count; i++)
        if (span_equal_nocase(request->parameters[i].tag, tag))
            return true;
    return false;
}
