# The example programs. They are host code: they see the public header only, link the shared
# library, and may be tuned to the machine that builds them.

accepted = $(shell $(CC) -Werror $1 -fsyntax-only -x c /dev/null 2>/dev/null && echo $1)
NATIVE := $(call accepted,-march=native) $(call accepted,-mprefer-vector-width=512)
EXAMPLE_CFLAGS ?= -O3 -fno-math-errno -fopenmp-simd $(NATIVE)
EXAMPLE_FLAGS := -std=gnu11 -Iinclude $(EXAMPLE_CFLAGS)
$(OBJ)/examples/%.o: FLAGS = $(EXAMPLE_FLAGS)

BIN := $(BUILD)/bin
LINK_EXAMPLE = $(LINK) $(filter %.$(SO),$^) -Wl,-rpath,'$(ORIGIN)/../lib' -lm

# $(call programs,DIRECTORY,PREFIX) names a program for each DIRECTORY/NAME.c that has a main().
programs = $(patsubst $1/%.c,$(BIN)/$2%,$(shell grep -ls '^int main' $1/*.c))
# $(call helpers,DIRECTORY) gives the objects of the other sources there.
helpers = $(call objects,$(shell grep -Ls '^int main' $1/*.c))

SINGLE_PROGRAMS := $(call programs,examples,)
STAGGERED_PROGRAMS := $(call programs,examples/staggered,staggered_)
THERMAL_PROGRAMS := $(call programs,examples/thermal,thermal_)
PAPER_PROGRAMS := $(call programs,examples/paper,paper_)
SPHERE_SOURCES := $(wildcard examples/sphere_flow/*.c)
SPHERE_PROGRAMS := $(if $(SPHERE_SOURCES),$(BIN)/sphere_flow $(if $(WITH_MPI),$(BIN)/sphere_flow_mpi))

# The sphere flow without its main(), for the paper's figures, the tests and the benchmarks.
SPHERE_PARTS := $(OBJ)/sphere_flow.a
$(SPHERE_PARTS): $(call helpers,examples/sphere_flow)
	$(ARCHIVE)

$(SINGLE_PROGRAMS): $(BIN)/%: $(OBJ)/examples/%.o $(SHARED)
	$(LINK_EXAMPLE)

$(STAGGERED_PROGRAMS): $(BIN)/staggered_%: $(OBJ)/examples/staggered/%.o \
		$(call helpers,examples/staggered) $(SHARED)
	$(LINK_EXAMPLE)

$(THERMAL_PROGRAMS): $(BIN)/thermal_%: $(OBJ)/examples/thermal/%.o \
		$(call helpers,examples/thermal) $(SHARED)
	$(LINK_EXAMPLE)

$(PAPER_PROGRAMS): $(BIN)/paper_%: $(OBJ)/examples/paper/%.o $(call helpers,examples/paper) \
		$(SPHERE_PARTS) $(SHARED)
	$(LINK_EXAMPLE)

$(BIN)/aerofoil: $(call objects,$(wildcard examples/aerofoil/*.c)) $(SHARED)
	$(LINK_EXAMPLE)

$(BIN)/cylinder: $(call objects,$(wildcard examples/cylinder/*.c)) $(SHARED)
	$(LINK_EXAMPLE)

$(BIN)/rans: $(call objects,$(wildcard examples/rans/*.c)) $(SHARED)
	$(LINK_EXAMPLE)

$(BIN)/sphere_flow: $(call objects,$(SPHERE_SOURCES)) $(SHARED)
	$(LINK_EXAMPLE)

$(OBJ)/examples/%.mpi.o: FLAGS = $(EXAMPLE_FLAGS) -DSPHERE_MPI $(MPI_CFLAGS)
$(OBJ)/examples/%.mpi.o: examples/%.c $(OBJ)/settings
	$(COMPILE)

$(BIN)/sphere_flow_mpi: $(SPHERE_SOURCES:%.c=$(OBJ)/%.mpi.o) $(SHARED_MPI) $(SHARED)
	$(LINK_EXAMPLE) $(MPI_LIBS)

.PHONY: examples run figures
examples: $(SINGLE_PROGRAMS) $(STAGGERED_PROGRAMS) $(PAPER_PROGRAMS) $(SPHERE_PROGRAMS) \
	$(THERMAL_PROGRAMS) $(BIN)/aerofoil $(BIN)/cylinder $(BIN)/rans

run: need-run $(BIN)/sphere_flow
	$(BIN)/sphere_flow --output $(BUILD)/sphere
	$(PYTHON) -B examples/sphere_flow/plot.py $(BUILD)/sphere

figures: need-figures examples
	$(PYTHON) -B examples/paper/figures.py $(BUILD)
