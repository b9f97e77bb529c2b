#include "scanner/dns/validator/context.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unbound.h>
#include <unistd.h>

#include "parsers/base/memory.h"
#include "parsers/dns/protocol.h"
#include "scanner/dns/scope.h"

enum {
    PORTS_MIN = 16,
    PORTS_MAX = 8192,
    PORTS_IN_ALL_MAX = 32768, /* Half of all, so that a random one is soon found free. */
    PORTS_PER_CONNECTION = 16,
    FILES_OF_A_JOB = 48,
    FILES_OF_A_THREAD = 4,
    FILES_OF_A_VALIDATOR = VALIDATIONS_AT_ONCE + 2,
};

struct unbound_setting {
    const char *name;
    const char *value;
};

/* --unbound-conf may change these. Each absence is one that a server stated for that name, and none
 * comes from libunbound's own zones. */
static const struct unbound_setting defaults[] = {
    {"aggressive-nsec:", "no"},    {"harden-below-nxdomain:", "no"},
    {"unblock-lan-zones:", "yes"}, {"minimal-responses:", "yes"},
    {"rrset-roundrobin:", "no"},   {"key-cache-size:", "4m"},
    {"neg-cache-size:", "1m"},     {0},
};

/* A scan asks each name once, so what pays is to remember registries, keys and hosting firms. A
 * busy moment should not make every query go twice, and a server that failed gets a new chance
 * within a name's tries. */
static const struct unbound_setting for_resolving[] = {
    {"rrset-cache-size:", "32m"},
    {"msg-cache-size:", "8m"},
    {"infra-cache-numhosts:", "20000"},
    {"infra-cache-min-rtt:", "300"},
    {"infra-host-ttl:", "10"},
    {"val-log-level:", "0"},
    {0},
};

/* It asks the forwarder once for each thing, and for nothing else. Level 2 tells why an answer is
 * bogus. */
static const struct unbound_setting for_validating[] = {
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
    {"rrset-cache-size:", "4m"},
    {"msg-cache-size:", "1m"},
    {"val-log-level:", "2"},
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

/* A verdict rests on live and valid data, whatever --unbound-conf says. */
static const struct unbound_setting musts[] = {
    {"val-permissive-mode:", "no"},
    {"harden-dnssec-stripped:", "yes"},
    {"serve-expired:", "no"},
    {0},
};

static bool share_files(struct recipe *recipe, unsigned contexts, struct fault *fault)
{
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    rlim_t each = FILES_OF_A_THREAD + (recipe->unbound_conf ? 0 : FILES_OF_A_VALIDATOR);
    rlim_t others = FILES_OF_A_JOB + contexts * each;
    rlim_t sockets = files.rlim_cur > others ? files.rlim_cur - others : 0;
    rlim_t ports = sockets - sockets / PORTS_PER_CONNECTION;
    ports = (ports < PORTS_IN_ALL_MAX ? ports : PORTS_IN_ALL_MAX) / contexts;
    recipe->ports = ports < PORTS_MAX ? (unsigned)ports : PORTS_MAX;
    recipe->sockets = sockets < PORTS_IN_ALL_MAX / 2 ? (size_t)sockets : PORTS_IN_ALL_MAX / 2;
    return (recipe->unbound_conf ? recipe->ports : recipe->sockets) >= PORTS_MIN ||
           fault_fail(
               fault,
               "a limit of %ju open files is too low for --iterative with --threads %u; raise it with ulimit -n",
               (uintmax_t)files.rlim_cur, contexts);
}

static bool check_conf(const char *path, struct fault *fault)
{
    struct stat status;
    if (stat(path, &status) != 0 || access(path, R_OK) != 0)
        return fault_fail(fault, "%s: cannot read the settings: %s", path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        return fault_fail(fault, "%s: the settings must be a regular file, for each thread to read",
                          path);
    return !strpbrk(path, "*?[{~") ||
           fault_fail(fault, "%s: libunbound would take this name for a pattern; rename the file",
                      path);
}

bool recipe_init(struct recipe *recipe, const struct dns_settings *settings, unsigned contexts,
                 struct fault *fault)
{
    const struct iterative_settings *own = &settings->iterative;
    *recipe = (struct recipe){.unbound_conf = own->unbound_conf,
                              .minimise = settings->for_smimea,
                              .strict = settings->strict,
                              .lock = PTHREAD_MUTEX_INITIALIZER};
    if (!root_read_hints(&recipe->root, own->root_hints, fault) ||
        !root_read_anchor(&recipe->root, own->trust_anchor, fault) ||
        (own->unbound_conf && !check_conf(own->unbound_conf, fault)))
        return false;
    recipe->use_ipv6 = root_has_ipv6(&recipe->root);
    return share_files(recipe, contexts, fault);
}

void recipe_free(struct recipe *recipe)
{
    root_free(&recipe->root);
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

static bool set_scopes(struct ub_ctx *context, unsigned allowed)
{
    /* Loopback has a switch, so that --unbound-conf can allow it again. */
    bool good =
        set(context, "do-not-query-localhost:", allowed & 1U << SCOPE_LOOPBACK ? "no" : "yes");
    for (const struct scope_block *block = scope_blocks; block->bits; block++) {
        if (block->scope != SCOPE_LOOPBACK && !(allowed & 1U << block->scope)) {
            char room[ADDRESS_TEXT_MAX];
            struct span start = address_format(&block->start, room);
            char *text = memory_printf("%.*s/%u", SPAN_ARG(start), block->bits);
            good &= set(context, "do-not-query-address:", text);
            free(text);
        }
    }
    return good;
}

static bool set_hints(struct ub_ctx *context, const struct root *root)
{
    bool good = true;
    for (size_t i = 0; root->hints_are_given && i < root->hint_count; i++) {
        char address[ADDRESS_TEXT_MAX];
        address[address_format(&root->hints[i].address, address).size] = '\0';
        good &= ub_ctx_set_stub(context, ".", address, true) == UB_NOERROR;
    }
    return good;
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

static bool set_up_resolving(struct ub_ctx *context, const struct recipe *recipe)
{
    return set_all(context, for_resolving) && set_scopes(context, recipe->root.scopes) &&
           set_hints(context, &recipe->root) &&
           set(context, "do-ip6:", recipe->use_ipv6 ? "yes" : "no") &&
           set(context, "qname-minimisation:", recipe->minimise ? "yes" : "no") &&
           ub_ctx_config(context, recipe->unbound_conf) == UB_NOERROR &&
           set_number(context, "outgoing-range:", recipe->ports) &&
           set_number(context, "outgoing-num-tcp:", recipe->ports / PORTS_PER_CONNECTION);
}

/* --strict allows an hour for the age of a cached answer. */
static bool set_up_validating(struct ub_ctx *context, const struct recipe *recipe, uint16_t port)
{
    char forwarder[sizeof "127.0.0.1@65535"];
    (void)snprintf(forwarder, sizeof forwarder, "127.0.0.1@%u", port);
    return set_all(context, for_validating) && ub_ctx_set_fwd(context, forwarder) == UB_NOERROR &&
           set_number(context, "outgoing-range:", VALIDATIONS_AT_ONCE) &&
           set_number(context, "outgoing-num-tcp:", 0) &&
           (!recipe->strict || set(context, "cache-max-ttl:", "3600"));
}

static bool configure(struct ub_ctx *context, const struct recipe *recipe, uint16_t forwarder)
{
    return set_all(context, defaults) && set_anchors(context, &recipe->root) &&
           (forwarder ? set_up_validating(context, recipe, forwarder)
                      : set_up_resolving(context, recipe)) &&
           set_all(context, musts);
}

static bool is_verbose(struct ub_ctx *context)
{
    char *level = NULL;
    bool verbose =
        ub_ctx_get_option(context, "verbosity", &level) == UB_NOERROR && strcmp(level, "0") != 0;
    free(level);
    return verbose;
}

static bool start(struct ub_ctx *context)
{
    /* In 1.17, "nodefault" does nothing when it is set as an option. */
    for (size_t i = 0; i < COUNT_OF(local_zones); i++)
        if (ub_ctx_zone_remove(context, local_zones[i]) != UB_NOERROR)
            return false;
    /* The last settings are applied at the first look-up, before it turns out to have no name. */
    return ub_resolve_event(context, "..", TYPE_CAA, DNS_CLASS_IN, NULL, NULL, NULL) == UB_SYNTAX;
}

/* The first complaint in libunbound's log, or none. In 1.26 it goes on after one about a zone file,
 * where 1.17 fails. What it "ignores" is the root hints, when the settings name another root. */
static struct span first_complaint(struct span log)
{
    static const struct span marks[] = {SPAN_INIT("error: "), SPAN_INIT("warning: no zonefile")};
    for (struct span line; span_split(&log, '\n', &line);) {
        for (size_t i = 0; i < COUNT_OF(marks) && !span_ends_with(line, SPAN(" ignored.")); i++) {
            const char *start = memmem(line.data, line.size, marks[i].data, marks[i].size);
            if (start)
                return span_skip(line, (size_t)(start - line.data));
        }
    }
    return SPAN_NONE;
}

static void explain(const struct recipe *recipe, const char *log, struct fault *fault)
{
    struct span cause = first_complaint(span_of(log));
    if (!cause.data)
        cause = SPAN("see above"); /* Its parser writes to standard error. */
    if (recipe->root.anchor_source && strstr(log, "error in trust-anchor: "))
        fault_fail(fault, "%s: the trust anchor is damaged (%.*s)", recipe->root.anchor_source,
                   SPAN_ARG(cause));
    else
        fault_fail(fault, "%s: libunbound refuses the settings (%.*s)",
                   recipe->unbound_conf ? recipe->unbound_conf : "--iterative", SPAN_ARG(cause));
}

struct ub_ctx *context_create(struct recipe *recipe, struct ub_event_base *events,
                              uint16_t forwarder, struct fault *fault)
{
    char *text = NULL;
    size_t size = 0;
    FILE *log = memory_check(open_memstream(&text, &size));
    pthread_mutex_lock(&recipe->lock);
    struct ub_ctx *context = ub_ctx_create_ub_event(events);
    bool good = context && configure(context, recipe, forwarder),
         quiet = context && !is_verbose(context);
    if (quiet)
        ub_ctx_debugout(context, log);
    good = good && start(context);
    if (quiet)
        ub_ctx_debugout(context, NULL);
    (void)fclose(log);
    good = good && (recipe->proven || !first_complaint(span_of(text)).data);
    /* ub_ctx_delete() would crash on the module that is missing. The job ends anyway. */
    static struct ub_ctx *volatile undeletable;
    if (!good && strstr(text, "module-config"))
        undeletable = context;
    else if (!good)
        ub_ctx_delete(context);
    (void)undeletable;
    recipe->proven |= good;
    pthread_mutex_unlock(&recipe->lock);

    if (!good)
        explain(recipe, text, fault);
    free(text);
    return good ? context : NULL;
}

void context_destroy(struct recipe *recipe, struct ub_ctx *context)
{
    pthread_mutex_lock(&recipe->lock);
    ub_ctx_delete(context);
    pthread_mutex_unlock(&recipe->lock);
}
