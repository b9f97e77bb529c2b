#include "scanner/dns/validator/unbound_context.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unbound.h>

#include "parsers/base/memory.h"
#include "parsers/base/text.h"
#include "parsers/dns/protocol.h"
#include "scanner/dns/validator/rrsig_filter.h"

enum {
    SOCKETS_MIN = 16,
    SOCKETS_MAX = 16384, /* A quarter of all ports, so that a random one is soon found free. */
    FILES_PER_SCAN = 48,
    FILES_PER_THREAD = VALIDATIONS_AT_ONCE + 6,
};

struct unbound_setting {
    const char *name;
    const char *value;
};

static const struct unbound_setting fixed_settings[] = {
    /* Never make up a denial from the cache: each must come from a server, for that name. */
    {"aggressive-nsec:", "no"},
    {"harden-below-nxdomain:", "no"},
    {"unblock-lan-zones:", "yes"},

    /* libunbound sends each query once, to the forwarder, and sends no queries of its own. */
    {"infra-cache-min-rtt:", "60000"},
    {"outbound-msg-retry:", "1"},
    {"val-max-restart:", "0"},
    {"trust-anchor-signaling:", "no"},
    {"root-key-sentinel:", "no"},
    {"qname-minimisation:", "no"},
    {"do-not-query-localhost:", "no"},
    {"outgoing-interface:", "127.0.0.1"},
    {"do-ip6:", "no"},
    {"do-tcp:", "no"},

    {"minimal-responses:", "yes"},
    {"rrset-roundrobin:", "no"},
    {"key-cache-size:", "4m"},
    {"neg-cache-size:", "1m"},
    {"rrset-cache-size:", "4m"},
    {"msg-cache-size:", "1m"},
    {"val-log-level:", "2"}, /* It then tells why an answer is bogus. */
    {0},
};

/* libunbound would answer these itself, unsigned, even with the LAN zones unblocked. */
static const char *const local_zones[] = {
    "localhost.",
    "127.in-addr.arpa.",
    "1.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.ip6.arpa.",
    "home.arpa.",
    "resolver.arpa.",
    "service.arpa.",
    "onion.",
    "test.",
    "invalid.",
};

static bool reserve_files(struct unbound_config *config, unsigned contexts, struct fault *fault)
{
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    rlim_t others = FILES_PER_SCAN + (rlim_t)contexts * FILES_PER_THREAD;
    rlim_t sockets = files.rlim_cur > others ? files.rlim_cur - others : 0;
    config->sockets = sockets < SOCKETS_MAX ? (size_t)sockets : SOCKETS_MAX;
    return config->sockets >= SOCKETS_MIN ||
           fault_fail(
               fault,
               "a limit of %ju open files is too low for the built-in resolver with --threads %u; raise it with ulimit -n",
               (uintmax_t)files.rlim_cur, contexts);
}

bool unbound_config_init(struct unbound_config *config, const struct dns_settings *settings,
                         unsigned contexts, struct fault *fault)
{
    const struct iterative_settings *own = &settings->iterative;
    *config =
        (struct unbound_config){.strict = settings->strict, .lock = PTHREAD_MUTEX_INITIALIZER};
    return root_read_hints(&config->root, own->root_hints, fault) &&
           root_read_anchor(&config->root, own->trust_anchor, fault) &&
           reserve_files(config, contexts, fault);
}

void unbound_config_free(struct unbound_config *config)
{
    root_free(&config->root);
}

static bool set(struct ub_ctx *context, const char *name, const char *value)
{
    return ub_ctx_set_option(context, name, value) == UB_NOERROR;
}

static bool set_number(struct ub_ctx *context, const char *name, unsigned number)
{
    char value[16];
    (void)snprintf(value, sizeof value, "%u", number);
    return set(context, name, value);
}

static bool set_all(struct ub_ctx *context, const struct unbound_setting *settings)
{
    for (; settings->name; settings++)
        if (!set(context, settings->name, settings->value))
            return false;
    return true;
}

static bool set_anchors(struct ub_ctx *context, const struct root *root)
{
    bool good = true;
    struct span rest = buffer_span(&root->anchors);
    for (struct span line; span_split(&rest, '\n', &line) && line.size > 0;) {
        char *record = memory_printf("%.*s", SPAN_ARG(line));
        good &= ub_ctx_add_ta(context, record) == UB_NOERROR;
        free(record);
    }
    return good;
}

/* Rows show a TTL as it was received, but --strict allows a cached answer only an hour. */
static bool configure(struct ub_ctx *context, const struct unbound_config *config, uint16_t port)
{
    char forwarder[sizeof "127.0.0.1@65535"];
    unsigned ttl_max = config->strict ? 3600 : INT32_MAX;
    (void)snprintf(forwarder, sizeof forwarder, "127.0.0.1@%u", port);
    return set_all(context, fixed_settings) && set_anchors(context, &config->root) &&
           ub_ctx_set_fwd(context, forwarder) == UB_NOERROR &&
           set_number(context, "outgoing-range:", VALIDATIONS_AT_ONCE) &&
           set_number(context, "outgoing-num-tcp:", 0) &&
           set_number(context, "val-sig-skew-min:", CLOCK_SKEW_MAX) &&
           set_number(context, "val-sig-skew-max:", CLOCK_SKEW_MAX) &&
           set_number(context, "cache-max-ttl:", ttl_max) &&
           set_number(context, "cache-max-negative-ttl:", ttl_max);
}

static bool start(struct ub_ctx *context)
{
    /* In 1.17, "nodefault" does nothing when it is set as an option. */
    for (size_t i = 0; i < COUNT_OF(local_zones); i++)
        if (ub_ctx_zone_remove(context, local_zones[i]) != UB_NOERROR)
            return false;
    /* libunbound completes its setup at the first look-up. An invalid name sends no query. */
    return ub_resolve_event(context, "..", TYPE_CAA, DNS_CLASS_IN, NULL, NULL, NULL) == UB_SYNTAX;
}

static void explain(const struct unbound_config *config, const char *log, struct fault *fault)
{
    const char *error = strstr(log, "error: ");
    struct span cause = text_before(span_of(error ? error : "no reason given"), "\n");
    if (strstr(log, "error in trust-anchor: "))
        fault_fail(fault, "%s: the trust anchor is damaged (%.*s)", config->root.anchor_source,
                   SPAN_ARG(cause));
    else
        fault_fail(fault, "libunbound cannot start (%.*s)", SPAN_ARG(cause));
}

struct ub_ctx *unbound_context_create(struct unbound_config *config, struct ub_event_base *events,
                                      uint16_t forwarder, struct fault *fault)
{
    char *text = NULL;
    size_t size = 0;
    FILE *log = memory_check(open_memstream(&text, &size));
    pthread_mutex_lock(&config->lock);
    struct ub_ctx *context = ub_ctx_create_ub_event(events);
    bool good = context && configure(context, config, forwarder);
    if (good) {
        ub_ctx_debugout(context, log);
        good = start(context);
        ub_ctx_debugout(context, NULL);
    }
    (void)fclose(log);
    good = good && (config->has_started || !strstr(text, "error: "));
    if (!good)
        ub_ctx_delete(context);
    config->has_started |= good;
    pthread_mutex_unlock(&config->lock);

    if (!good)
        explain(config, text, fault);
    free(text);
    return good ? context : NULL;
}

void unbound_context_destroy(struct unbound_config *config, struct ub_ctx *context)
{
    pthread_mutex_lock(&config->lock);
    ub_ctx_delete(context);
    pthread_mutex_unlock(&config->lock);
}
