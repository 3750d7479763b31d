# Formatters, linters and type checkers.

sources = $(sort $(shell find include lib src examples tests docs pkgconfig .ci -type f \
	\( $(patsubst %,-name '*.%' -o,$1) -false \) 2>/dev/null))

.PHONY: format lint tidy lint-format lint-gcc lint-clang lint-hosts lint-python lint-shell lint-layers
format: need-format
	clang-format -i $(call sources,c h cpp)

lint: lint-format lint-gcc lint-clang lint-hosts lint-python lint-shell lint-layers tidy
lint-format lint-gcc lint-clang lint-hosts lint-python lint-shell: need-lint

lint-format:
	@clang-format --dry-run -Werror $(call sources,c h cpp)

# The order of the folders, circles of calls, and the size of each folder.
lint-layers: $(LIBRARY_OBJECTS) $(MPI_OBJECTS) | need-lint
	@$(PYTHON) .ci/layers.py . $(OBJ)

lint-shell:
	@shellcheck .ci/run $(call sources,sh)

# Each directory is a set of scripts of its own. Tests need no annotations. The package is held to
# --strict, but for numba's decorators, which have no types.
MYPY = MYPYPATH=tests/support:src/python $(PYTHON) -m mypy --cache-dir $(BUILD)/mypy \
	--ignore-missing-imports --no-error-summary
lint-python:
	@$(PYTHON) -m flake8 $(call sources,py)
	@$(MYPY) --strict --allow-untyped-decorators src/python/thetacfd
	@$(foreach d,$(filter-out src/python/thetacfd/,$(sort $(dir $(call sources,py)))),$(MYPY) \
		$(if $(filter-out tests/bench/%,$(filter tests/%,$d)),,--disallow-untyped-defs) $d*.py &&) :

# The C++ and the Fortran.
CXX_MPI = $(HOST_MPI_CFLAGS:-I%=-isystem%)
lint-hosts:
	@g++ -std=c++17 $(WARNINGS) -Werror -Iinclude $(CXX_MPI) -fsyntax-only $(call sources,cpp)
	@clang-tidy --quiet $(call sources,cpp) -- -std=c++17 -Iinclude $(CXX_MPI) $(HUSH)
	@mkdir -p $(BUILD)/lint/fortran
	@gfortran -std=f2018 -Wall -Wextra -Wno-unused-dummy-argument -Werror -fsyntax-only \
		-J$(BUILD)/lint/fortran include/*.f90 $(filter-out include/%,$(call sources,f90))

# ---- The C sources ----------------------------------------------------------------------------

# A checker stands in for the compiler in a second make, so that each file gets its true flags.
# The kernels are checked in their widest and their scalar variant.
check_with = @$(MAKE) -k CHECKER=$1 BUILD=$(BUILD)/lint/$1 KERNEL_FLAGS=$2 \
	ISAS=$(lastword $(ISAS)) VARIANTS='$(lastword $(ISAS))_float scalar_double' every-object

lint-gcc lint-clang: lint-%:
	+$(call check_with,$*,)

tidy: need-tidy
	+$(call check_with,tidy,-DBLOCK_GENERIC)

# Drops clang's count of the warnings that it found, and ignored, in system headers.
HUSH := -fno-caret-diagnostics

ifdef CHECKER
CHECK_gcc = gcc $(WARNINGS) -Werror $(FLAGS) -fsyntax-only $<
CHECK_clang = clang $(WARNINGS) -Werror $(FLAGS) -fsyntax-only $<
CHECK_tidy = clang-tidy --quiet $< -- $(FLAGS) $(HUSH)
COMPILE = @$(CHECK_$(CHECKER))

.PHONY: every-object
every-object: $(LIBRARY_OBJECTS) $(MPI_OBJECTS) $(SPHERE_SOURCES:%.c=$(OBJ)/%.mpi.o) \
	$(call objects,$(filter examples/% tests/%,$(call sources,c)))
endif
