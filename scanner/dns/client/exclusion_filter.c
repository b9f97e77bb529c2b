#include "scanner/dns/client/exclusion_filter.h"

#include <stdlib.h>

#include "parsers/base/memory.h"

struct exclusion_filter {
    struct client client;
    struct client *inner;
    const struct exclusions *exclusions;
    struct buffer held; /* Pointers to the queries that are to be failed. */
};

static void ask(struct client *client, struct query *query)
{
    struct exclusion_filter *filter = (struct exclusion_filter *)client;
    if (exclusions_match_name(filter->exclusions, query->question.name))
        buffer_put_bytes(&filter->held, &query, sizeof(struct query *));
    else
        filter->inner->engine->ask(filter->inner, query);
    client->backlog = filter->inner->backlog;
}

static usec work(struct client *client)
{
    struct exclusion_filter *filter = (struct exclusion_filter *)client;
    client_listen(filter->inner, client->listener, client->context);
    usec pause = client_work(filter->inner);
    struct answer excluded = {.failed = true,
                              .failure = {.reason = REASON_EXCLUDED, .extended_error = EDE_NONE},
                              .rcode = RCODE_NONE,
                              .dnssec = DNSSEC_UNKNOWN,
                              .arrived_at = client->network->wall_time,
                              .cause = SPAN("it is on the exclusion list")};
    for (size_t i = 0; i < filter->held.size / sizeof(struct query *); i++)
        client_answer(client, ((struct query **)filter->held.data)[i], &excluded);
    filter->held.size = 0;

    const struct engine *own = client->engine;
    *client = *filter->inner;
    client->engine = own;
    return pause;
}

static bool check(struct client *client, struct fault *fault)
{
    return client_check(((struct exclusion_filter *)client)->inner, fault);
}

static void destroy(struct client *client)
{
    struct exclusion_filter *filter = (struct exclusion_filter *)client;
    client_destroy(filter->inner);
    buffer_free(&filter->held);
    free(filter);
}

struct client *exclusion_filter_create(struct client *inner, const struct exclusions *exclusions)
{
    static const struct engine engine = {
        .ask = ask, .work = work, .check = check, .destroy = destroy};
    struct exclusion_filter *filter = memory_new(1, sizeof *filter);
    *filter = (struct exclusion_filter){.client = *inner, .inner = inner, .exclusions = exclusions};
    filter->client.engine = &engine;
    return &filter->client;
}
