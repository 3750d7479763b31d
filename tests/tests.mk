# The tests, benchmarks and fuzzers. A file joins by its place and name; all run from the root.

CHECK_CFLAGS := $(call package_cflags,check)
CHECK_LIBS := $(call package_libs,check)
TEST_FLAGS := $(STANDARD) $(OPENMP_CFLAGS) -fno-math-errno -Iinclude -Isrc -Ilib -Itests/support \
	-Iexamples $(LAPACK_CFLAGS) $(CHECK_CFLAGS)
$(OBJ)/tests/%.o: FLAGS = $(TEST_FLAGS)
$(OBJ)/tests/mpi/%.o: FLAGS = $(TEST_FLAGS) $(MPI_CFLAGS)
$(call objects,$(wildcard tests/mpi/*.c tests/bench/peers/*/*.c)): $(OBJ)/mpi-settings

# The library with its internal symbols in reach.
INTERNALS := $(OBJ)/internals.a
$(INTERNALS): $(LIBRARY_OBJECTS) $(OBJ)/link-settings
	$(ARCHIVE)

SUPPORT_OBJECTS := $(call objects,$(wildcard tests/support/*.c))
SUPPORT := $(OBJ)/support.a
$(SUPPORT): $(filter-out %/main.o,$(SUPPORT_OBJECTS))
	$(ARCHIVE)

# ---- Test programs ----------------------------------------------------------------------------

test_programs = $(patsubst %.c,$(BUILD)/%,$(wildcard $(1:%=tests/%/test_*.c)))
test_scripts = $(wildcard $(1:%=tests/%/test_*.py) $(1:%=tests/%/test_*.sh))
test_helpers = $(call objects,$(filter-out tests/$1/test_%,$(wildcard tests/$1/*.c)))

UNIT_PROGRAMS := $(call test_programs,lib/* src/*)
VALIDATION_PROGRAMS := $(call test_programs,validation)
MPI_PROGRAMS := $(call test_programs,mpi)
SUITES := $(UNIT_PROGRAMS) $(VALIDATION_PROGRAMS)
SCRIPTS := $(call test_scripts,scripts reference python validation mpi install ports)

$(SUPPORT_OBJECTS) $(SUITES:$(BUILD)/%=$(OBJ)/%.o): | need-check

# A test that defines __wrap_NAME receives the library's calls of NAME, to make them fail.
WRAPS = $$(nm $(filter %.o,$^) | sed -n 's/.* T __wrap_/-Wl,--wrap=/p')

$(SUITES): $(BUILD)/%: $(OBJ)/%.o $(SUPPORT_OBJECTS) $(SPHERE_PARTS) $(INTERNALS)
	$(LINK) $(WRAPS) $(CHECK_LIBS) $(LIBS)

$(VALIDATION_PROGRAMS): $(call test_helpers,validation)

$(MPI_PROGRAMS): $(BUILD)/%: $(OBJ)/%.o $(call test_helpers,mpi) $(MPI_OBJECTS) $(SUPPORT) \
		$(SPHERE_PARTS) $(INTERNALS)
	$(LINK) $(WRAPS) $(CHECK_LIBS) $(MPI_LIBS) $(LIBS)

# ---- Running them -----------------------------------------------------------------------------

# A locale with a decimal comma, kept inside the build directory.
GERMAN := $(BUILD)/locale/de_DE.UTF-8/LC_NUMERIC
$(GERMAN): | need-check
	$(call say,GEN) mkdir -p $(@D) && localedef -i de_DE -f UTF-8 $(@D)

ifneq ($(findstring mpich,$(MPI_CFLAGS) $(MPI_LIBS)),)
MPIRUN ?= $(subst mpicc,mpiexec,$(firstword $(MPICC) $(filter %mpicc %mpicc.mpich,$(CC)) mpicc))
else
MPIRUN ?= mpirun $(if $(filter 0,$(shell id -u)),--allow-run-as-root) --oversubscribe \
	--mca btl self,vader --mca oob_tcp_if_include lo
endif

TEST_ENV = BUILD='$(BUILD)' CC='$(CC)' INSTRUMENT='$(INSTRUMENT)' MPIRUN='$(MPIRUN)' \
	LOCPATH='$(abspath $(BUILD)/locale):/usr/lib/locale' \
	OMP_WAIT_POLICY=passive PYTHONPATH=tests/support:src/python PYTHONDONTWRITEBYTECODE=1 \
	THETACFD_LIBRARY='$(abspath $(SHARED))' \
	ASAN_OPTIONS="allocator_may_return_null=1:$$ASAN_OPTIONS" \
	UBSAN_OPTIONS="print_stacktrace=1:$$UBSAN_OPTIONS"

# Each test is a target, PATH.run, so that -j runs them side by side and -k goes past a failure.
.PHONY: $(SUITES:=.run) $(SCRIPTS:=.run)
$(SUITES:=.run): %.run: % $(GERMAN)
	@$(TEST_ENV) $<

$(filter %.py.run,$(SCRIPTS:=.run)): %.run: % all $(GERMAN)
	@echo 'Running $<' && $(TEST_ENV) $(PYTHON) -m unittest discover -s $(<D) -p $(<F)

$(filter %.sh.run,$(SCRIPTS:=.run)): %.run: % all $(GERMAN)
	@echo 'Running $<' && $(TEST_ENV) bash $<

$(addsuffix .run,$(call test_scripts,validation)): need-validate
$(addsuffix .run,$(call test_scripts,mpi)): need-check-mpi $(if $(WITH_MPI),$(MPI_PROGRAMS))
$(addsuffix .run,$(call test_scripts,install)): need-check-install
$(addsuffix .run,$(call test_scripts,ports)): need-check-ports

# $(call runs,TESTS) gives the targets of those whose path holds a word of $(TESTS).
runs = $(foreach t,$1,$(if $(strip $(foreach w,$(or $(TESTS),/),$(findstring $w,$t))),$t.run))
verdict = @$(if $(filter %.run,$^),echo '$@: all $(words $(filter %.run,$^)) test files passed', \
	echo '$@: no test file$(if $(TESTS), matches "$(TESTS)")' >&2; test -z '$(TESTS)')

# Python cannot load a library that needs a sanitizer's run time.
PYTHON_TESTS := $(if $(findstring sanitize,$(INSTRUMENT)),,$(call test_scripts,python))
NUMBA_TESTS := $(filter %numba.py,$(PYTHON_TESTS))
$(NUMBA_TESTS:=.run): need-check-python

.PHONY: check validate check-python check-mpi check-install check-ports coverage
check: need-check $(call runs,$(UNIT_PROGRAMS) $(call test_scripts,scripts reference) \
	$(filter-out $(NUMBA_TESTS),$(PYTHON_TESTS)))
check-python: need-check-python $(call runs,$(PYTHON_TESTS))
validate: need-validate $(call runs,$(VALIDATION_PROGRAMS) $(call test_scripts,validation))
check-mpi: need-check-mpi $(call runs,$(call test_scripts,mpi))
check-install: need-check-install $(call runs,$(call test_scripts,install))
check-ports: need-check-ports $(call runs,$(call test_scripts,ports))
check validate check-python check-mpi check-install check-ports:
	$(verdict)

# The MPI sources count where they are built, so their tests run there too.
coverage: need-coverage
ifeq ($(COVERAGE),1)
	@mkdir -p $(OBJ) && find $(OBJ) -name '*.gcda' -delete
	@$(MAKE) check $(if $(TESTS),,$(if $(WITH_MPI),check-mpi))
	gcovr --root . --filter lib/ --filter src/ --gcov-ignore-parse-errors -j $$(nproc) \
		--fail-under-line 90 --html-details $(BUILD)/coverage.html --txt - $(OBJ)/lib $(OBJ)/src
else
	@$(MAKE) COVERAGE=1 BUILD=$(BUILD)/coverage coverage
endif

# ---- Fuzzers ----------------------------------------------------------------------------------

FUZZERS := $(patsubst tests/fuzz/%.c,$(BUILD)/%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_RUNS ?= 30000

$(FUZZERS): $(BUILD)/%: $(OBJ)/tests/fuzz/%.o $(SUPPORT) $(INTERNALS)
	$(LINK) -fsanitize=fuzzer $(CHECK_LIBS) $(LIBS)

# The seeds of fuzz_NAME are in seeds/NAME. What a run finds goes to the build directory.
.PHONY: fuzz $(FUZZERS:=.run)
$(FUZZERS:=.run): $(BUILD)/fuzz_%.run: $(BUILD)/fuzz_%
	@rm -rf $<.corpus && mkdir $<.corpus
	@$(TEST_ENV) $< -seed=1 -runs=$(FUZZ_RUNS) -timeout=20 -artifact_prefix=$<. $<.corpus \
		$(wildcard tests/fuzz/seeds/$* tests/fuzz/seeds/fuzz_$*) 2>$<.log || \
		{ tail -n 60 $<.log; exit 1; }
	@echo "fuzz_$*: $$(tail -n 1 $<.log)"

ifeq ($(FUZZ),1)
fuzz: $(FUZZERS:=.run)
else
fuzz: need-fuzz
	@$(MAKE) FUZZ=1 CC=clang CFLAGS='-O1 -g' BUILD=$(BUILD)/fuzz fuzz
endif

# ---- Benchmarks -------------------------------------------------------------------------------

BENCHMARKS := $(patsubst tests/%.c,$(BUILD)/%,$(shell grep -ls '^int main' tests/bench/*.c))

# A benchmark's own loops are host code, and get the examples' flags.
$(OBJ)/tests/bench/%.o: FLAGS = $(TEST_FLAGS) $(EXAMPLE_CFLAGS)
$(BENCHMARKS): $(BUILD)/%: $(OBJ)/tests/%.o $(call helpers,tests/bench) $(SPHERE_PARTS) $(INTERNALS)
	$(LINK) $(LIBS)

.PHONY: bench benchmarks peers
benchmarks: $(BENCHMARKS)
bench: need-bench all benchmarks peers
	@$(TEST_ENV) env -u OMP_WAIT_POLICY OPENBLAS_NUM_THREADS=1 \
		$(PYTHON) tests/bench/run.py $(BUILD) $(SECTIONS)
