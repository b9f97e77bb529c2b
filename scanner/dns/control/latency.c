#include "scanner/dns/control/latency.h"

enum { SAMPLES_KEPT = 4096, SAMPLES_PER_UPDATE = 64 };

static int bucket_of(usec sample)
{
    uint32_t value = (uint32_t)usec_min(usec_max(sample, 2), INT32_MAX);
    int doublings = 31 - __builtin_clz(value);
    return 2 * doublings + (int)(value >> (doublings - 1) & 1);
}

static usec end_of_bucket(int bucket)
{
    return ((usec)(3 + bucket % 2) << bucket / 2) / 2;
}

static void update(struct latency *latency)
{
    int bucket = LATENCY_BUCKETS - 1;
    for (uint32_t above = latency->buckets[bucket]; bucket > 0 && above <= latency->count / 100;)
        above += latency->buckets[--bucket];
    latency->slowest = end_of_bucket(bucket);
    latency->mean = latency->total / latency->count;
}

/* Halves the weight of every sample so far. */
static void age(struct latency *latency)
{
    latency->count = 0;
    for (int i = 0; i < LATENCY_BUCKETS; i++)
        latency->count += latency->buckets[i] /= 2;
    latency->total = latency->mean * latency->count;
}

void latency_add(struct latency *latency, usec sample)
{
    latency->buckets[bucket_of(sample)]++;
    latency->total += sample;
    if (++latency->count < SAMPLES_PER_UPDATE || latency->count % SAMPLES_PER_UPDATE == 0)
        update(latency);
    if (latency->count == SAMPLES_KEPT)
        age(latency);
}
