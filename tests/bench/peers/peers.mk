# The programs that the benchmarks measure us against. Directory NAME becomes build/bench/NAME.
# They are tuned to the machine that builds them, as their users would have them.

PEER_FLAGS = -std=gnu11 $(EXAMPLE_CFLAGS) $(call package_cflags,PETSc) $(MPI_CFLAGS)
$(OBJ)/tests/bench/peers/%.o: FLAGS = $(PEER_FLAGS)

PEER_NAMES := $(notdir $(patsubst %/main.c,%,$(wildcard tests/bench/peers/*/main.c)))
PEERS := $(PEER_NAMES:%=$(BUILD)/bench/%)
$(foreach name,$(PEER_NAMES),\
	$(eval $(BUILD)/bench/$(name): $(call objects,$(wildcard tests/bench/peers/$(name)/*.c))))
$(call objects,$(wildcard tests/bench/peers/*/*.c)): | need-peers

$(filter $(BUILD)/bench/petsc_%,$(PEERS)):
	$(LINK) $(call package_libs,PETSc) $(MPI_LIBS) -lm

$(filter $(BUILD)/bench/cvode_%,$(PEERS)):
	$(LINK) -lsundials_cvode -lsundials_nvecserial -lm

peers: $(PEERS)
