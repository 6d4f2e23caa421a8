// Loads the library as MATLAB does, sets a stage off, forks, unloads it, and exits with no close.

#define _POSIX_C_SOURCE 200809L
#include <assert.h>
#include <dlfcn.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "leadscrew.h"

#define CALL(name, ...) (__extension__(__typeof__(&name)) dlsym(library, #name))(__VA_ARGS__)

typedef void (*Handler)(int);

static Handler handler(int number) {
    struct sigaction action = {.sa_handler = SIG_DFL};
    sigaction(number, NULL, &action);
    return action.sa_handler;
}

int main(int count, char** arguments) {
    Handler before[32];
    for (int number = 1; number < 32; number++) before[number] = handler(number);

    assert(count == 3);
    void* library = dlopen(arguments[1], RTLD_NOW);
    int32_t rig, job;
    double x = 0;
    assert(CALL(leadscrew_open, arguments[2], &rig) == LEADSCREW_OK);
    assert(CALL(leadscrew_set, rig, "x.speed", "0.1mm/s", 0) == LEADSCREW_OK);
    assert(CALL(leadscrew_start_move_to, rig, "x", 40, "mm", &job) == LEADSCREW_OK);
    while (x < 1) assert(CALL(leadscrew_position, rig, "x", "um", &x) == LEADSCREW_OK);
    for (int number = 1; number < 32; number++) assert(handler(number) == before[number]);

    if (fork() == 0) _exit(CALL(leadscrew_stop, rig));
    int status;
    wait(&status);
    assert(WEXITSTATUS(status) == LEADSCREW_BAD_HANDLE);

    dlclose(library);
    library = dlopen(arguments[1], RTLD_NOW);
    assert(CALL(leadscrew_wait, rig, job, 0.1) == LEADSCREW_STILL_RUNNING);
    dlclose(library);
    return 0;
}
