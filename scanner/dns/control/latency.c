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

/* The time that no more than `count` samples took longer than. */
static usec all_but(const struct latency *latency, uint32_t count)
{
    int bucket = LATENCY_BUCKETS - 1;
    for (uint32_t above = latency->buckets[bucket]; bucket > 0 && above <= count;)
        above += latency->buckets[--bucket];
    return end_of_bucket(bucket);
}

/* Halves the weight of every sample so far. */
static void age(struct latency *latency)
{
    latency->count = 0;
    for (int i = 0; i < LATENCY_BUCKETS; i++)
        latency->count += latency->buckets[i] /= 2;
}

void latency_add(struct latency *latency, usec sample)
{
    latency->buckets[bucket_of(sample)]++;
    if (++latency->count < SAMPLES_PER_UPDATE || latency->count % SAMPLES_PER_UPDATE == 0) {
        latency->usual = all_but(latency, latency->count / 10);
        latency->slowest = all_but(latency, latency->count / 100);
    }
    if (latency->count == SAMPLES_KEPT)
        age(latency);
}
