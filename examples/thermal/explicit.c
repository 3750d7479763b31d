/* The rising thermal by the host's own loop, whose step sound limits. */
#include "air.h"

int main(int argc, char **argv)
{
    Air air;
    if (air_create(&air, argc, argv))
        return 2;
    return air_finish(&air, air_march(&air));
}
