#include "scanner/pipeline/views.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "scanner/cache/store.h"
#include "scanner/pipeline/engine.h"

static struct dns_settings settings_of_remote(struct dns_settings settings,
                                              struct perspective *remote)
{
    settings.resolvers = (struct address_list){&remote->resolver, 1};
    settings.is_remote = true;
    settings.iterative.wanted = settings.by_default = settings.for_smimea = false;
    return settings;
}

static void warn_of_remotes(const struct perspective_list *remotes, struct console *console)
{
    if (remotes->count > 0 && remotes->count < PERSPECTIVES_REQUIRED)
        console_warn(
            console,
            "there are %zu remote perspectives, and the Baseline Requirements have asked for five since 2026-12-15",
            remotes->count);
    for (size_t i = 0; i < remotes->count; i++)
        if (!remotes->items[i].resolver.tls)
            console_warn(
                console,
                "perspective %s is asked without TLS, so anyone on the way can forge its answers; use tls://ADDR#NAME",
                remotes->items[i].id);
}

bool views_open(struct views *views, struct event_base *loop, const struct dns_settings *dns,
                const struct perspective_list *remotes, size_t cache_size, struct figures *figures,
                struct console *console, struct fault *fault)
{
    *views = (struct views){{loop, .timeout = dns->timeout},
                            remotes,
                            console,
                            .items = memory_new(1 + remotes->count, sizeof *views->items)};
    network_read_clock(&views->network);
    warn_of_remotes(remotes, console);
    /* Adding figures moves them, so that is done first. */
    for (size_t i = 0; i <= remotes->count; i++) {
        struct dns_settings *settings = &views->items[i].settings;
        *settings = i == 0 ? *dns : settings_of_remote(*dns, &remotes->items[i - 1]);
        for (size_t at = 0; at < dns_resolver_count(settings); at++)
            figures_of_resolver(figures, dns_resolver_name(settings, at));
    }
    size_t remote_size = cache_size / 4 > STORE_SIZE_MIN ? cache_size / 4 : STORE_SIZE_MIN;
    for (; views->count <= remotes->count; views->count++) {
        struct dns_view *view = &views->items[views->count];
        if (!(view->client =
                  engine_open(&views->network, &view->settings, figures, console, fault)))
            return false;
        view->cache =
            cache_create(view->client, views->count ? remote_size : cache_size, &figures->cache);
        if (views->count > 0)
            view->figures = figures_of_perspective(figures, remotes->items[views->count - 1].id,
                                                   dns_resolver_name(&view->settings, 0));
    }
    return true;
}

void views_close(struct views *views)
{
    for (size_t i = 0; i < views->count; i++) {
        client_destroy(views->items[i].client);
        cache_destroy(views->items[i].cache);
    }
    reply_parser_free(&views->network.parser);
    free(views->items);
}

/* The outage has gone on too long once the last of those that are down has had its time. */
static bool wait_for_quorum(const struct views *views, uint32_t up, struct fault *fault)
{
    struct buffer list = {0};
    bool waits = false;
    for (size_t i = 0; i < views->remotes->count; i++) {
        if (up >> i & 1)
            continue;
        struct client *client = views->items[1 + i].client;
        waits |= client_check(client, &(struct fault){0});
        buffer_printf(&list, "%s%s at %s (%s)", list.size ? ", " : "", views->remotes->items[i].id,
                      views->remotes->items[i].resolver.text, client->trouble);
    }
    if (!waits)
        fault_fail(fault, "too many perspectives are down for a quorum: %.*s",
                   SPAN_ARG(buffer_span(&list)));
    buffer_free(&list);
    return waits;
}

static void do_without(struct views *views, size_t index)
{
    struct dns_view *view = &views->items[1 + index];
    if (!view->client->started && !view->reported)
        console_warn(views->console, "perspective %s is down, and counts against every row: %s",
                     views->remotes->items[index].id, view->client->trouble);
    view->reported = true;
    client_fail_waiting(view->client);
}

static bool review_remotes(struct views *views, struct fault *fault)
{
    uint32_t up = 0;
    for (size_t i = 0; i < views->remotes->count; i++)
        up |= (uint32_t)!views->items[1 + i].client->is_down << i;
    if (!perspectives_make_quorum(views->remotes, up))
        return wait_for_quorum(views, up, fault);
    for (size_t i = 0; i < views->remotes->count; i++)
        if (!(up >> i & 1))
            do_without(views, i);
    return true;
}

bool views_work(struct views *views, usec *pause, struct fault *fault)
{
    network_read_clock(&views->network);
    *pause = SECOND;
    for (size_t i = 0; i < views->count; i++)
        *pause = usec_min(*pause, client_work(views->items[i].client));
    return client_check(views->items->client, fault) &&
           (views->count == 1 || review_remotes(views, fault));
}

size_t views_backlog(const struct views *views)
{
    size_t longest = 0;
    for (size_t i = 0; i < views->count; i++)
        if (views->items[i].client->backlog > longest)
            longest = views->items[i].client->backlog;
    return longest;
}
