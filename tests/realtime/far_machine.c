// Preloaded into a program, this puts it on a machine with another clock and a lossy network.
// FAR_MACHINE is "OFFSET_S DRIFT_PPM SHARE_LOST". SIGUSR1 cuts it off, and SIGUSR2 lets it back.
// The program knows nothing of this.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static double offset, drift, share_lost, start;
static atomic_ulong packets, packets_lost;
static volatile sig_atomic_t cut_off;
static int (*true_wait)(pthread_cond_t*, pthread_mutex_t*, clockid_t, const struct timespec*);

static double in_seconds(struct timespec time) { return time.tv_sec + time.tv_nsec * 1e-9; }

static struct timespec from_seconds(double seconds) {
  const time_t whole = (time_t)seconds;
  return (struct timespec){whole, (long)((seconds - whole) * 1e9)};
}

static void switch_cable(int number) { cut_off = number == SIGUSR1; }

__attribute__((constructor)) static void move_away(void) {
  struct timespec now;
  syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &now);
  start = in_seconds(now);
  char* rest = getenv("FAR_MACHINE");
  offset = strtod(rest, &rest);
  drift = strtod(rest, &rest) * 1e-6;
  share_lost = strtod(rest, &rest);
  signal(SIGUSR1, switch_cable);
  signal(SIGUSR2, switch_cable);
  *(void**)&true_wait = dlsym(RTLD_NEXT, "pthread_cond_clockwait");
}

__attribute__((destructor)) static void tell(void) {
  fprintf(stderr, "far machine: lost %lu of %lu packets\n", packets_lost, packets);
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved

int clock_gettime(clockid_t clock, struct timespec* time) {
  const int result = (int)syscall(SYS_clock_gettime, clock, time);
  if (clock != CLOCK_MONOTONIC) return result;
  *time = from_seconds(start + offset + (in_seconds(*time) - start) * (1 + drift));
  return result;
}

int pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock,
                           const struct timespec* deadline) {
  const struct timespec truly =
      from_seconds(start + (in_seconds(*deadline) - offset - start) / (1 + drift));
  return true_wait(condition, mutex, clock, clock == CLOCK_MONOTONIC ? &truly : deadline);
}

// DDS sends with this, and the emulated devices' drivers do not.
ssize_t sendmsg(int socket, const struct msghdr* message, int flags) {
  uint64_t hash = (++packets + (uint64_t)(offset * 1e6 + 1e9)) * 0x9E3779B97F4A7C15U;
  hash = (hash ^ (hash >> 31)) * 0xBF58476D1CE4E5B9U;
  if (!cut_off && (hash >> 32) >= share_lost * 0x1p32)
    return syscall(SYS_sendmsg, socket, message, flags);
  ++packets_lost;
  size_t size = 0;
  for (size_t i = 0; i < message->msg_iovlen; ++i) size += message->msg_iov[i].iov_len;
  return (ssize_t)size;
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
