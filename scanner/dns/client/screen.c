#include "scanner/dns/client/screen.h"

#include <stdlib.h>

#include "parsers/base/memory.h"

struct screen {
    struct client client;
    struct client *inner;
    const struct exclusions *exclusions;
    struct buffer held; /* Pointers to the queries that are to be failed. */
};

static void ask(struct client *client, struct query *query)
{
    struct screen *screen = (struct screen *)client;
    if (exclusions_hold_name(screen->exclusions, query->question.name))
        buffer_put_bytes(&screen->held, &query, sizeof(struct query *));
    else
        screen->inner->engine->ask(screen->inner, query);
    client->backlog = screen->inner->backlog;
}

static usec work(struct client *client)
{
    struct screen *screen = (struct screen *)client;
    client_listen(screen->inner, client->listener, client->context);
    usec pause = client_work(screen->inner);
    struct answer excluded = {.failed = true,
                              .failure = {REASON_EXCLUDED, .extended_error = EDE_NONE},
                              .rcode = RCODE_NONE,
                              .dnssec = DNSSEC_UNKNOWN,
                              .arrived_at = client->network->wall_time,
                              .cause = SPAN("it is on the exclusion list")};
    for (size_t i = 0; i < screen->held.size / sizeof(struct query *); i++)
        client_answer(client, ((struct query **)screen->held.data)[i], &excluded);
    screen->held.size = 0;

    const struct engine *own = client->engine;
    *client = *screen->inner;
    client->engine = own;
    return pause;
}

static bool check(struct client *client, struct fault *fault)
{
    return client_check(((struct screen *)client)->inner, fault);
}

static void destroy(struct client *client)
{
    struct screen *screen = (struct screen *)client;
    client_destroy(screen->inner);
    buffer_free(&screen->held);
    free(screen);
}

struct client *screen_create(struct client *inner, const struct exclusions *exclusions)
{
    static const struct engine engine = {ask, work, check, .destroy = destroy};
    struct screen *screen = memory_new(1, sizeof *screen);
    *screen = (struct screen){*inner, inner, .exclusions = exclusions};
    screen->client.engine = &engine;
    return &screen->client;
}
