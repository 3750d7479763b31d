// The steady temperature of a cooling fin, T'' = m^2 T, with a hot base and an insulated tip.
// Handles sit in smart pointers and statuses become exceptions. Callbacks must not throw.
#include <cmath>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <thetacfd.h>
#include <vector>

namespace
{

struct Fin {
    double m; // sqrt(h perimeter / (k area)), in units of 1 / length
};

int conduction(const theta_faces *faces, double *const *flux, void * /*context*/) noexcept
{
    for (int k = 0; k < faces->count; k++)
        flux[0][k] = -faces->normal_gradient[0][k];
    return THETA_CONTINUE;
}

int cooling(const theta_cells *cells, double *const *source, void *context) noexcept
{
    const Fin &fin = *static_cast<const Fin *>(context);
    for (int k = 0; k < cells->count; k++)
        source[0][k] = -fin.m * fin.m * cells->state[0][k];
    return THETA_CONTINUE;
}

void check(theta_status status)
{
    if (status != THETA_OK)
        throw std::runtime_error(theta_message());
}

// Calls create(&handle, arguments...), and gives the handle an owner.
template <typename Handle, typename Create, typename... Arguments>
auto make(Create create, void (*destroy)(Handle *), Arguments... arguments)
{
    Handle *handle = nullptr;
    check(create(&handle, arguments...));
    return std::unique_ptr<Handle, void (*)(Handle *)>(handle, destroy);
}

std::vector<double> solve(Fin fin, int cells)
{
    std::vector<double> temperature(cells);
    const auto mesh = make(theta_mesh_create_uniform, theta_mesh_destroy, THETA_CARTESIAN, 1,
                           &cells, nullptr, nullptr);
    const auto state =
        make(theta_state_wrap, theta_state_destroy, mesh.get(), 1, temperature.data(), nullptr);
    const auto op = make(theta_operator_create, theta_operator_destroy, mesh.get(), 1, &fin);
    check(theta_operator_set_flux(op.get(), conduction));
    check(theta_operator_set_source(op.get(), cooling));
    check(theta_operator_set_boundary(op.get(), THETA_X_LOW, 0, THETA_VALUE, 1.0));
    const auto solver = make(theta_solver_create, theta_solver_destroy, op.get(), THETA_AUTO);
    check(theta_solver_steady(solver.get(), state.get()));
    return temperature;
}

} // namespace

int main()
{
    try {
        const Fin fin{2.0};
        const double tip = solve(fin, 200).back();
        const double exact = 1 / std::cosh(fin.m);
        std::cout << "tip temperature " << tip << " (exact " << exact << ")\n";
        return std::abs(tip / exact - 1) < 1e-3 ? 0 : 1;
    } catch (const std::exception &error) {
        std::cerr << "fin: " << error.what() << '\n';
        return 1;
    }
}
