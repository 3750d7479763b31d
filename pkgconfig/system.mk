# What the compiler builds for, and where its tools, OpenMP, LAPACK and MPI are.

comma := ,
hash := \#
# $(call given,NAME) is non-empty if the command line or the environment sets NAME, even to nothing.
given = $(filter command environment,$(origin $1))
has_program = $(shell command -v $(firstword $1) 2>/dev/null)
# $(call finds,HEADER,FLAGS)
finds = $(shell echo '$(hash)include <$1>' | $(CC) $(CPPFLAGS) $2 -E -x c - >/dev/null 2>&1 && echo 1)

UNSAFE_MATH := $(filter -Ofast -ffast-math -ffinite-math-only -funsafe-math-optimizations \
	-fassociative-math -freciprocal-math -fno-honor-nans -fno-honor-infinities -ffp-model=fast \
	-ffp-model=aggressive,$(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS))
ifneq ($(UNSAFE_MATH),)
$(error thetacfd tests for NaN and sums in a fixed order, which $(UNSAFE_MATH) would break: leave it out)
endif

# ---- The target and its tools -----------------------------------------------------------------

TARGET := $(shell $(CC) -dumpmachine 2>/dev/null)
processor = $(subst arm64,aarch64,$(subst amd64,x86_64,$(subst powerpc,ppc,$(firstword $(subst -, ,$1)))))
CROSS := $(filter-out $(call processor,$(shell uname -m)),$(call processor,$(TARGET)))

tool = $(or $(shell $(CC) -print-prog-name=$1 2>/dev/null),$1)
AR := $(if $(call given,AR),$(AR),$(call tool,ar))
LD := $(if $(call given,LD),$(LD),$(call tool,ld))

# $(call shared_name,STEM,VERSION) is a shared library's file. $(call shared_flags,STEM) links one,
# with $(call always_needed,LIBS) whether it calls them or not, and only those others that it does.
ifneq ($(findstring -apple-,$(TARGET)),)
SO := dylib
ORIGIN := @loader_path
STANDARD += -D_DARWIN_C_SOURCE -include xlocale.h
shared_name = $1.$2.dylib
shared_flags = -dynamiclib -install_name @rpath/$(call shared_name,$1,$(MAJOR)) \
	-compatibility_version $(MAJOR) -current_version $(VERSION)
always_needed = $1
else
SO := so
ORIGIN := $$ORIGIN
OBJCOPY := $(if $(call given,OBJCOPY),$(OBJCOPY),$(call has_program,$(call tool,objcopy)))
shared_name = $1.so.$2
shared_flags = -shared -Wl,-soname,$(call shared_name,$1,$(MAJOR)) \
	-Wl,--version-script=pkgconfig/exports.map
always_needed = -Wl,--no-as-needed $1 -Wl,--as-needed
endif

# ---- OpenMP and LAPACK ------------------------------------------------------------------------

ifeq ($(call given,OPENMP),)
OPENMP := $(or $(call finds,omp.h,-fopenmp),0)
endif
OPENMP_LIBS := $(if $(filter 1,$(OPENMP)),-fopenmp)
OPENMP_CFLAGS := $(or $(OPENMP_LIBS),-fopenmp-simd)

PKG_CONFIG ?= $(if $(CROSS),$(TARGET)-)pkg-config

# Other projects' headers are system headers, so that their warnings are not ours.
package_cflags = $(patsubst -I%,-isystem%,$(shell $(PKG_CONFIG) --cflags-only-I $1 2>/dev/null))
package_libs = $(shell $(PKG_CONFIG) --libs $1 2>/dev/null)
package_found = $(shell $(PKG_CONFIG) --exists $1 2>/dev/null && echo $1)

ifeq ($(call given,LAPACK_CFLAGS),)
LAPACK_CFLAGS := $(call package_cflags,lapacke openblas)
endif
ifeq ($(call given,LAPACK_LIBS),)
LAPACK_LIBS := $(or $(call package_libs,lapacke openblas),-llapacke -lopenblas)
LAPACK_STATIC_LIBS = $(call package_libs,--static lapacke openblas)
endif
LIBS := $(LAPACK_LIBS) $(OPENMP_LIBS) -lm

# ---- MPI --------------------------------------------------------------------------------------

# The flags that a compiler wrapper adds.
wrapped = $(subst -Xlinker ,-Wl$(comma),$(subst ",,$(shell $1 -show 2>/dev/null)))

ifneq ($(MPICC),)
MPI_FOUND := $(or $(call wrapped,$(MPICC)),$(error `$(MPICC) -show` gives no flags: set \
	MPI_CFLAGS and MPI_LIBS in place of MPICC))
else ifneq ($(call finds,mpi.h),)
MPI_FOUND := $(call wrapped,$(CC))
# A wrapper that shows nothing, as on a Cray, needs no flags.
MPI_BUILT_IN := $(if $(MPI_FOUND),,$(shell echo 'char MPI_Init(void); int main(void) { return \
	MPI_Init(); }' | $(CC) -x c - -o /dev/null 2>/dev/null && echo yes))
endif
ifeq ($(MPI_FOUND)$(MPI_BUILT_IN),)
MPI_PACKAGE = $(firstword $(foreach name,mpi-c ompi-c mpich,$(call package_found,$(name))))
MPI_FOUND := $(or $(if $(CROSS),,$(call wrapped,mpicc)),$(shell $(PKG_CONFIG) --cflags --libs \
	$(MPI_PACKAGE) 2>/dev/null))
endif

ifeq ($(call given,MPI_CFLAGS),)
MPI_CFLAGS := $(patsubst -I%,-isystem%,$(filter -I% -D% -pthread,$(MPI_FOUND)))
endif
ifeq ($(call given,MPI_LIBS),)
MPI_LIBS := $(filter -L% -l% -Wl$(comma)% -pthread,$(MPI_FOUND))
WITH_MPI := $(if $(MPI_LIBS)$(MPI_BUILT_IN),yes)
else
WITH_MPI := $(if $(MPI_LIBS),yes)
endif
