/* Runs one file's Check suite, each test in its own process.
 *
 * Check's variables apply: CK_RUN_CASE picks a case, CK_VERBOSITY=verbose lists every test, and
 * CK_FORK=no keeps the tests in one process for a debugger.
 */
#include "suite.h"

#include <stdlib.h>

int main(void)
{
    /* The limit, in seconds, is there to catch a hang. It must not fail a slow machine. */
    setenv("CK_DEFAULT_TIMEOUT", "300", 0);

    SRunner *runner = srunner_create(test_suite());
    srunner_run_all(runner, CK_ENV);
    const int passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
