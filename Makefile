# Builds thetacfd. `make help` lists the targets and the settings.

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SUFFIXES:
MAKEFLAGS += --no-print-directory

PYTHON ?= /usr/bin/python3
PACKAGES = CC='$(CC)' PKG_CONFIG='$(PKG_CONFIG)' PYTHON='$(PYTHON)' sh pkgconfig/packages.sh

ifneq ($(filter deps,$(MAKECMDGOALS)),)

# Make probes the machine while it reads this file, before any recipe runs. So the goals that
# follow `deps` go to a second make, which starts when the packages are there.
GOALS := $(filter-out deps,$(MAKECMDGOALS))
JOBS = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell getconf _NPROCESSORS_ONLN))
.PHONY: deps $(GOALS)
deps:
	@$(PACKAGES) install build $(or $(GOALS),run check)
	@for goal in $(GOALS); do $(MAKE) $(JOBS) $$goal || exit; done
$(GOALS): deps
	@:

else

# ---- Settings ---------------------------------------------------------------------------------

ifeq ($(ASAN),1)
BUILD := build/asan
INSTRUMENT := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
else ifeq ($(TSAN),1)
BUILD := build/tsan
INSTRUMENT := -fsanitize=thread
else ifeq ($(COVERAGE),1)
BUILD := build/coverage
INSTRUMENT := --coverage
else ifeq ($(FUZZ),1)
BUILD := build/fuzz
INSTRUMENT := -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all
else
BUILD := build
INSTRUMENT :=
endif

CFLAGS ?= -O2 -g
# Instrumentation misleads gcc's flow analysis, so its warnings never stop such a build.
WARNINGS := -Wall -Wextra -Wpedantic $(if $(INSTRUMENT),,$(if $(filter 1,$(WERROR)),-Werror))
STANDARD := -std=c11 -D_POSIX_C_SOURCE=200809L -D_DEFAULT_SOURCE

version_part = $(shell sed -n 's/^.define THETA_VERSION_$1 //p' include/thetacfd.h)
MAJOR := $(call version_part,MAJOR)
VERSION := $(MAJOR).$(call version_part,MINOR).$(call version_part,PATCH)

include pkgconfig/system.mk

ifeq ($(V),1)
say :=
else
say = @printf '  %-4s %s\n' $1 $@;
endif

OBJ := $(BUILD)/obj
objects = $(patsubst %.c,$(OBJ)/%.o,$1)

# Each group of objects sets its own FLAGS.
COMPILE = $(call say,CC) mkdir -p $(@D) && \
	$(CC) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) $(FLAGS) $(INSTRUMENT) -MMD -MP -c $< -o $@
LINK = $(call say,LINK) mkdir -p $(@D) && \
	$(CC) $(INSTRUMENT) $(LDFLAGS) -o $@ $(filter %.o,$^) $(filter %.a,$^)
ARCHIVE = $(call say,AR) mkdir -p $(@D) && rm -f $@ && $(AR) rcs $@ $(filter %.o,$^)

# $(call record,NAMES) rewrites the target only when one of these settings changes, which rebuilds
# what depends on it. There is a record for compiling, one for linking and one for MPI.
quoted = '$(subst ','\'',$(strip $1))'
listing = printf '%s\n' $(foreach name,$1,$(call quoted,$(name)=$($(name))))
record = @mkdir -p $(@D) && $(call listing,$1) | cmp -s - $@ || $(call listing,$1) >$@

$(OBJ)/settings: FORCE | need-build
	$(call record,CC TARGET WARNINGS CPPFLAGS CFLAGS INSTRUMENT LIB_FLAGS KERNEL_FLAGS \
		UNROLLED_ISAS EXAMPLE_CFLAGS CHECK_CFLAGS)
	$(if $(call given,OPENMP)$(OPENMP_LIBS),,@echo '$(CC) has no OpenMP: building without threads')

# With the objects, since a source that is removed must leave the libraries too.
$(OBJ)/link-settings: FORCE
	$(call record,LDFLAGS LIBS CHECK_LIBS AR LD OBJCOPY LIBRARY_OBJECTS MPI_OBJECTS)

$(OBJ)/mpi-settings: FORCE
	$(call record,WITH_MPI MPI_CFLAGS MPI_LIBS)

$(OBJ)/mpi-probe: pkgconfig/mpi_probe.c $(OBJ)/settings $(OBJ)/mpi-settings
	@$(CC) $(CPPFLAGS) $(MPI_CFLAGS) $< $(LDFLAGS) $(MPI_LIBS) -o $@ || { echo >&2 \
		'MPI_CFLAGS and MPI_LIBS are not those of one MPI: set both, or MPICC, or MPI_LIBS= for none'; \
		exit 1; }

$(OBJ)/%.o: %.c $(OBJ)/settings
	$(COMPILE)

# need-GOAL stops with the names of the packages that GOAL lacks.
need-%: FORCE
	@$(PACKAGES) require $*

.PHONY: all library FORCE
all: library examples

# ---- Library objects --------------------------------------------------------------------------

# gcc 12 may address a loop's stores from a null base, take them for null accesses, and drop the call
# that holds them. On aarch64 that gave wrong Jacobians; -fno-delete-null-pointer-checks prevents it.
LIB_FLAGS := $(STANDARD) -fPIC -fvisibility=hidden $(OPENMP_CFLAGS) -fno-math-errno -Ilib \
	-fno-delete-null-pointer-checks $(LAPACK_CFLAGS)
SRC_FLAGS := -Iinclude -Isrc $(LIB_FLAGS)

# Sources under isa/ are compiled once for each instruction set, and those under block/ once for
# each instruction set and precision. The library picks among them at run time.
ISAS := portable $(if $(filter x86_64,$(call processor,$(TARGET))),avx2 avx512)
ISA_portable := -DISA=portable -DVECTOR_BYTES=16
ISA_avx2 := -DISA=avx2 -DVECTOR_BYTES=32 -mavx2 -mfma
ISA_avx512 := -DISA=avx512 -DVECTOR_BYTES=64 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma \
	-mprefer-vector-width=512
ISA_scalar := -DISA=portable -DVECTOR_BYTES=8
VARIANTS := $(ISAS:=_float) $(ISAS:=_double) scalar_double

# Unrolling the block kernels takes most of a build's time. The instruction sets that FAST_ISAS
# leaves out get plain loops, which are slower. `native` is the set that this processor would pick.
FAST_ISAS ?= $(ISAS)
native_has = $(shell $(CC) -march=native -dM -E -x c /dev/null 2>/dev/null | \
	grep -cE '__($1)__' | grep -x $2)
NATIVE_ISA = $(if $(CROSS),$(ISAS),$(if $(call native_has,AVX512(F|DQ|VL|BW),4),avx512,$(if \
	$(call native_has,AVX2|FMA,2),avx2,portable)))
UNROLLED_ISAS := scalar $(if $(filter native,$(FAST_ISAS)),$(NATIVE_ISA)) $(FAST_ISAS)

# Kernels unrolled for each block size are slow to compile with full debug data or inline checks.
# ASan sees them with its checks as calls; the other instruments see the loops for any size.
ifeq ($(ASAN),1)
KERNEL_BUILD := -O1 -g1 $(if $(findstring clang,$(shell $(CC) --version)), \
	-fsanitize-address-outline-instrumentation,--param asan-instrumentation-with-call-threshold=0)
else
KERNEL_BUILD := $(if $(INSTRUMENT),-O1 -DBLOCK_GENERIC,-O3 $(if $(filter -g,$(CFLAGS)),-g1))
endif
KERNEL_FLAGS := -ffp-contract=fast $(KERNEL_BUILD)
isa_flags = $(KERNEL_FLAGS) $(ISA_$1)
variant_isa = $(firstword $(subst _, ,$1))
variant_flags = $(call isa_flags,$(call variant_isa,$1)) -DREAL=$(lastword $(subst _, ,$1)) \
	-DVARIANT=$1 $(if $(filter $(UNROLLED_ISAS),$(call variant_isa,$1)),,-O1 -DBLOCK_GENERIC)

LIBRARY_OBJECTS := $(call objects,$(filter-out src/mpi/%,$(wildcard lib/*/*.c src/*/*.c src/*/*/*.c)))
MPI_OBJECTS := $(call objects,$(wildcard src/mpi/*.c))
$(OBJ)/lib/%.o: FLAGS = $(LIB_FLAGS)
$(OBJ)/src/%.o: FLAGS = $(SRC_FLAGS)
$(MPI_OBJECTS): FLAGS = $(SRC_FLAGS) $(MPI_CFLAGS)
$(MPI_OBJECTS): $(OBJ)/mpi-probe

# $(call kernels,DIRECTORY,TAG,FLAGS) compiles each DIRECTORY/NAME.c to NAME.TAG.o.
define kernels
LIBRARY_OBJECTS += $(patsubst %.c,$(OBJ)/%.$2.o,$(wildcard $1/*.c))
$(OBJ)/$1/%.$2.o: FLAGS = $3
$(OBJ)/$1/%.$2.o: $1/%.c $(OBJ)/settings
	$$(COMPILE)
endef
$(foreach v,$(VARIANTS),$(eval $(call kernels,lib/kernels/block,$v,$(LIB_FLAGS) $(call variant_flags,$v))))
$(foreach i,$(ISAS),$(eval $(call kernels,lib/krylov/isa,$i,$(LIB_FLAGS) $(call isa_flags,$i))))
$(foreach i,$(ISAS),$(eval $(call kernels,src/operator/finite_volume/isa,$i,$(SRC_FLAGS) \
	$(call isa_flags,$i))))

# ---- Libraries --------------------------------------------------------------------------------

LIBRARIES := thetacfd $(if $(WITH_MPI),thetacfd_mpi)
SHARED := $(BUILD)/lib/libthetacfd.$(SO)
SHARED_MPI := $(BUILD)/lib/libthetacfd_mpi.$(SO)
versioned = $(call shared_name,$(BUILD)/lib/$1,$(VERSION))

.PHONY: shared
shared: $(SHARED)
library: $(foreach name,$(LIBRARIES),$(BUILD)/lib/lib$(name).$(SO) $(BUILD)/lib/lib$(name).a)

# Naming OpenBLAS puts it ahead of any other LAPACK on the system. The MPI that CC=mpicc adds to
# every link stays out of the serial library.
$(call versioned,libthetacfd): private NEEDS = $(call always_needed,$(LAPACK_LIBS)) $(OPENMP_LIBS) -lm
$(call versioned,libthetacfd) $(OBJ)/libthetacfd.o: $(LIBRARY_OBJECTS)
$(call versioned,libthetacfd_mpi): private NEEDS = $(SHARED) -Wl,-rpath,'$(ORIGIN)' $(MPI_LIBS) -lm
$(call versioned,libthetacfd_mpi): $(MPI_OBJECTS) $(SHARED)
$(OBJ)/libthetacfd_mpi.o: $(MPI_OBJECTS)

$(call versioned,%): pkgconfig/exports.map $(OBJ)/link-settings
	$(LINK) $(call shared_flags,$*) $(NEEDS)

$(SHARED) $(SHARED_MPI): $(BUILD)/lib/%.$(SO): $(call versioned,%)
	@cd $(@D) && ln -sf $(<F) $(call shared_name,$*,$(MAJOR)) && \
		ln -sf $(call shared_name,$*,$(MAJOR)) $(@F)

# One object with its hidden symbols made local: the archive cannot clash with a host's names.
# Apple's linker does that by itself.
$(OBJ)/libthetacfd.o $(OBJ)/libthetacfd_mpi.o: $(OBJ)/link-settings
	$(call say,LD) $(LD) -r -o $@ $(filter %.o,$^) $(if $(OBJCOPY),&& $(OBJCOPY) --localize-hidden $@)

$(BUILD)/lib/%.a: $(OBJ)/%.o
	$(ARCHIVE)

# ---- Examples, tests, installation, linters ---------------------------------------------------

include examples/examples.mk tests/tests.mk pkgconfig/install.mk
include tests/bench/peers/peers.mk tests/abi/abi.mk
$(SPHERE_SOURCES:%.c=$(OBJ)/%.mpi.o): $(OBJ)/mpi-settings
-include .ci/lint.mk
-include $(shell find $(OBJ) -name '*.d' 2>/dev/null)

.PHONY: clean info help
clean:
	$(if $(wildcard $(BUILD)/Makefile),$(error BUILD=$(BUILD) holds sources; it stays))
	rm -rf $(BUILD)

info:
	@$(foreach name,VERSION BUILD PREFIX CC TARGET CFLAGS INSTRUMENT EXAMPLE_CFLAGS ISAS OPENMP \
		LAPACK_CFLAGS LAPACK_LIBS MPI_CFLAGS MPI_LIBS LIBRARIES PYTHON, \
		printf '%-15s %s\n' $(name) $(call quoted,$($(name)));)

define HELP
make                 the libraries and the examples, under build/
make deps GOAL...    install the Debian packages that the goals lack, then make the goals
make run             solve the sphere flow and draw it
make figures         compute and draw the paper's figures
make check           the tests; TESTS='mesh line' picks those whose path holds a word
make validate        the longer runs against exact and published results; takes TESTS too
make check-python    the tests of the Python package, with those for numba
make check-mpi       the tests on several MPI ranks
make check-install   the libraries' symbols, installed copies, pip, and earlier releases' examples
make check-ports     other builds: MPICH, CC=mpicc, no OpenMP, no pkg-config, aarch64 under qemu
make fuzz            short seeded runs of the fuzzers; FUZZ_RUNS sets their length
make coverage        line coverage of lib/ and src/, which must reach 90%
make bench           the benchmarks, beside PETSc, SUNDIALS, SciPy and LAPACKE; SECTIONS picks some
make abi-check       compare the libraries with each release's ABI; abi-record records this one
make lint            formatting, clang-tidy, compiler warnings, layers, flake8, mypy and shellcheck
make format          reformat the C and C++ sources
make install         under PREFIX (/usr/local), staged in DESTDIR; uninstall removes it
make dist            a source tarball
make info            the settings in force
make clean           remove what was built

Settings: BUILD=dir CC CFLAGS LDFLAGS EXAMPLE_CFLAGS LAPACK_CFLAGS LAPACK_LIBS MPICC MPI_CFLAGS
MPI_LIBS OPENMP=0 FAST_ISAS PYTHON
Switches: V=1 shows commands, WERROR=1 stops at a warning; ASAN=1 (with UBSan), TSAN=1 and
COVERAGE=1 instrument the code, each in its own directory under build/
endef

help:
	@:$(info $(HELP))

endif
