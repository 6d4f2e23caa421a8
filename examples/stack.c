// Takes a Z stack in one well, through two filters. docs/c.md says how to build it.

#include <stdio.h>
#include <stdlib.h>

#include "leadscrew.h"

static int32_t rig;

static void print_error(FILE* stream, int32_t status) {
    char text[1024];
    int32_t needed;
    if (leadscrew_error_text(rig, status, text, sizeof text, &needed) == LEADSCREW_OK) {
        fprintf(stream, "%s\n", text);
    }
}

static void check(int32_t status) {
    if (status == LEADSCREW_OK) return;
    print_error(stderr, status);
    leadscrew_close_all();
    exit(1);
}

int main(int count, char** arguments) {
    check(leadscrew_open(count > 1 ? arguments[1] : "examples/rig.toml", &rig));

    const double well[] = {9, -4.5};
    double reached[2];
    check(leadscrew_move_axes_to(rig, "x,y", well, 2, "mm", reached));
    printf("at %g mm, %g mm\n", reached[0], reached[1]);

    const char* filters[] = {"DAPI", "GFP"};
    for (int filter = 0; filter < 2; filter++) {
        int32_t slot;
        check(leadscrew_find_slot(rig, "filter", filters[filter], &slot));
        check(leadscrew_select(rig, "filter", slot));
        for (int plane = -1; plane <= 1; plane++) {
            check(leadscrew_move_to(rig, "z", 2.5 * plane, "um", reached));
            check(leadscrew_expose(rig, "lamp", 0.02));
            printf("%s at %g um\n", filters[filter], reached[0]);
        }
    }

    // A move beyond a limit is refused, and nothing moves.
    int32_t status = leadscrew_move_to(rig, "z", 5, "mm", reached);
    if (status == LEADSCREW_OUT_OF_BOUNDS) print_error(stdout, status);

    // Any of the server's calls works too. Ask for the size of its reply, and then for the reply.
    int32_t job, size;
    check(leadscrew_call(rig, "positions", "{\"axes\": [\"z\"]}", &job));
    leadscrew_reply(rig, job, "", NULL, 0, &size);
    char* reply = malloc((size_t)size);
    check(leadscrew_reply(rig, job, "", reply, size, &size));
    printf("%s\n", reply);
    free(reply);

    check(leadscrew_close(rig));
    return 0;
}
