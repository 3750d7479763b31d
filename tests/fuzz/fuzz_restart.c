/* Any bytes are either refused with a message and no change, or give a solver that can be saved,
 * loaded again and stepped. Each input is tried as it is, and with a length and a checksum that
 * fit, so that damage reaches the decoder. */
#include "base/record.h"
#include "mixture.h"

#include <stdlib.h>
#include <string.h>

enum { ROOM = 16384 };

static void require(bool condition)
{
    if (!condition)
        abort();
}

static size_t save(const Mixture *it, unsigned char buffer[ROOM])
{
    size_t size = 0;
    require(theta_solver_save(it->solver, it->state, buffer, ROOM, &size) == THETA_OK);
    return size;
}

static void try_loading(const unsigned char *data, size_t size)
{
    /* The problem of the seed. */
    const MixtureSetup setup = {.dimensions = 2, .cells = {5, 4}, .periodic = 2, .m = 2};
    unsigned char before[ROOM], after[ROOM];
    Mixture it;
    require(mixture_create(&it, setup) == THETA_OK);
    const size_t length = save(&it, before);
    const theta_status status = theta_solver_load(it.solver, it.state, data, size);
    if (status == THETA_OK) {
        require(theta_solver_load(it.solver, it.state, after, save(&it, after)) == THETA_OK);
        require(theta_solver_set_options(it.solver, "max_steps=2") == THETA_OK);
        if (size / WORD % 2 == data[size / 2] % 2)
            theta_solver_steady(it.solver, it.state);
        else
            theta_solver_advance(it.solver, it.state, 0.5);
        save(&it, after); /* the state is still finite */
    } else {
        require(status == THETA_BAD_RESTART && *theta_message());
        require(save(&it, after) == length && memcmp(before, after, length) == 0);
    }
    mixture_destroy(&it);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    unsigned char *copy = malloc(size + !size);
    if (!copy)
        return 0;
    memcpy(copy, data, size);
    try_loading(copy, size);
    if (size >= (size_t)4 * WORD) {
        write_word(&(Writer){copy, (size_t)2 * WORD}, size);
        write_word(&(Writer){copy, size - WORD}, checksum(copy, size - WORD));
        try_loading(copy, size);
    }
    free(copy);
    return 0;
}
