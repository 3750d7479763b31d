/* The stiff problems of stiff_models.h by CVODE: BDF, with a banded direct solver.
 *
 *     cvode_stiff MODEL TOLERANCE FILE     prints JSON, and dumps the last state to FILE */
#include "../../stiff_models.h"

#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>
#include <time.h>

static long evaluations;

static int rate(double t, N_Vector y, N_Vector out, void *model)
{
    (void)t;
    evaluations++;
    ((const StiffModel *)model)->rate(NV_DATA_S(y), NV_DATA_S(out));
    return 0;
}

int main(int argc, char **argv)
{
    static double y[MOST_VALUES];
    const StiffModel *model = stiff_model(argc, argv, y);
    SUNContext context = NULL;
    if (!model || SUNContext_Create(NULL, &context) != 0)
        return 2;
    const int m = model->components, count = model->cells * m;
    const int band = model->cells > 1 ? 2 * m - 1 : m - 1;
    const double tolerance = strtod(argv[2], NULL);
    struct timespec began, ended;
    double reached = 0;
    long steps = 0;
    clock_gettime(CLOCK_MONOTONIC, &began);
    N_Vector state = N_VMake_Serial(count, y, context);
    SUNMatrix matrix = SUNBandMatrix(count, band, band, context);
    SUNLinearSolver direct = SUNLinSol_Band(state, matrix, context);
    void *cvode = CVodeCreate(CV_BDF, context);
    const int failed =
        !direct || !cvode || CVodeInit(cvode, rate, 0, state) ||
        CVodeSetUserData(cvode, (void *)model) ||
        CVodeSStolerances(cvode, tolerance, tolerance * model->smallest) ||
        CVodeSetLinearSolver(cvode, direct, matrix) || CVodeSetMaxNumSteps(cvode, 1000000) ||
        CVode(cvode, model->end, state, &reached, CV_NORMAL) || CVodeGetNumSteps(cvode, &steps);
    clock_gettime(CLOCK_MONOTONIC, &ended);
    const double seconds =
        (double)(ended.tv_sec - began.tv_sec) + 1e-9 * (double)(ended.tv_nsec - began.tv_nsec);
    CVodeFree(&cvode);
    SUNLinSolFree(direct);
    SUNMatDestroy(matrix);
    N_VDestroy(state);
    SUNContext_Free(&context);
    return failed || stiff_report(model, y, argv[3], seconds, steps, evaluations);
}
