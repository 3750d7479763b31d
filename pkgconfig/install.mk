# The pkg-config and CMake files, installation, and the source tarball.

PREFIX ?= /usr/local
INCLUDEDIR ?= $(PREFIX)/include
LIBDIR ?= $(PREFIX)/lib
DOCDIR ?= $(PREFIX)/share/doc/thetacfd

# Programs find the library without LD_LIBRARY_PATH. The system's own directory needs no help.
RPATH_FLAG := -Wl,-rpath,$${libdir}
RPATH ?= $(if $(filter /usr /usr/,$(PREFIX)),,$(RPATH_FLAG))

# A static OpenBLAS holds Fortran code, whose run-time library may need libquadmath.
QUADMATH = $(if $(filter /%,$(shell $(CC) -print-file-name=libquadmath.a)),-lquadmath)
STATIC_LIBS = $(or $(LAPACK_STATIC_LIBS),$(LAPACK_LIBS)) $(QUADMATH) $(OPENMP_LIBS) -lm

# In C++, mpi.h would bring in the bindings that MPI 3 dropped, which need a library of their own.
HOST_MPI_CFLAGS = $(MPI_CFLAGS:-isystem%=-I%) -DOMPI_SKIP_MPICXX -DMPICH_SKIP_MPICXX

# $(call fill,PREFIX,INCLUDEDIR,LIBDIR,RPATH) is a filter that completes a template.
fill = sed -e 's|@PREFIX@|$1|' -e 's|@INCLUDEDIR@|$(patsubst $1/%,$${prefix}/%,$2)|' \
	-e 's|@LIBDIR@|$(patsubst $1/%,$${prefix}/%,$3)|' -e 's|@RPATH@|$(strip $4)|' \
	-e 's|@FULL_INCLUDEDIR@|$2|' -e 's|@FULL_LIBDIR@|$3|' -e 's|@SO@|$(SO)|' \
	-e 's|@VERSION@|$(VERSION)|' -e 's|@STATIC_LIBS@|$(strip $(STATIC_LIBS))|' \
	-e 's|@MPI_CFLAGS@|$(HOST_MPI_CFLAGS)|' -e 's|@MPI_LIBS@|$(MPI_LIBS)|' \
	-e 's|@WITH_MPI@|$(if $(WITH_MPI),TRUE,FALSE)|'

# What describes the libraries $1 to other builds, under LIBDIR. Each comes from pkgconfig/NAME.in.
descriptions = $(1:%=pkgconfig/%.pc) $(addprefix cmake/thetacfd/thetacfd-config,.cmake -version.cmake)

# With these, the build directory serves as a prefix, and programs build against the checkout.
LOCAL_DESCRIPTIONS := $(addprefix $(BUILD)/lib/,$(call descriptions,$(LIBRARIES)))
library: $(LOCAL_DESCRIPTIONS)
$(LOCAL_DESCRIPTIONS): $(wildcard pkgconfig/*.in) pkgconfig/install.mk include/thetacfd.h \
		$(OBJ)/settings $(OBJ)/link-settings $(OBJ)/mpi-settings
	$(call say,GEN) mkdir -p $(@D) && $(call fill,$(CURDIR),$(CURDIR)/include,$(abspath \
		$(BUILD)/lib),$(RPATH_FLAG) $(INSTRUMENT)) pkgconfig/$(@F).in >$@

HEADERS := $(filter-out $(if $(WITH_MPI),,include/thetacfd_mpi%),$(wildcard include/*))
# The manual and the examples keep their places, so that the links between them hold.
DOCUMENTS = README.md LICENSE $(shell find docs examples -type f ! -name '*.mk' ! -name '*.pyc')
TO_INCLUDE = $(DESTDIR)$(INCLUDEDIR)
TO_LIB = $(DESTDIR)$(LIBDIR)
TO_DOC = $(DESTDIR)$(DOCDIR)

define install_library
	install -m 644 $(BUILD)/lib/$1.a $(call versioned,$1) '$(TO_LIB)'
	ln -sf $(call shared_name,$1,$(VERSION)) '$(TO_LIB)/$(call shared_name,$1,$(MAJOR))'
	ln -sf $(call shared_name,$1,$(MAJOR)) '$(TO_LIB)/$1.$(SO)'

endef

define install_description
	@$(call fill,$(PREFIX),$(INCLUDEDIR),$(LIBDIR),$(RPATH)) pkgconfig/$(notdir $1).in >'$(TO_LIB)/$1'
	chmod 644 '$(TO_LIB)/$1'

endef

.PHONY: install uninstall dist
install: library
	$(if $(filter /%,$(firstword $(PREFIX))),,$(error PREFIX must be an absolute path: $(PREFIX)))
	$(if $(word 2,$(PREFIX)),$(error PREFIX must hold no space, which pkg-config cannot pass on))
	umask 022 && mkdir -p '$(TO_INCLUDE)' '$(TO_LIB)/pkgconfig' '$(TO_LIB)/cmake/thetacfd'
	install -m 644 $(HEADERS) '$(TO_INCLUDE)'
	$(foreach name,$(LIBRARIES),$(call install_library,lib$(name)))
	$(foreach file,$(call descriptions,$(LIBRARIES)),$(call install_description,$(file)))
	@echo 'install the manual and the examples in $(TO_DOC)'
	@umask 022 && for file in $(DOCUMENTS); do mkdir -p '$(TO_DOC)'/"$$(dirname $$file)" && \
		install -m 644 $$file '$(TO_DOC)'/$$file || exit; done

uninstall:
	rm -f $(patsubst include/%,'$(TO_INCLUDE)/%',$(wildcard include/*))
	rm -f $(patsubst %,'$(TO_LIB)/%',$(call descriptions,thetacfd thetacfd_mpi) \
		$(foreach stem,libthetacfd libthetacfd_mpi,$(stem).a $(stem).$(SO) \
		$(call shared_name,$(stem),$(MAJOR)) $(call shared_name,$(stem),$(VERSION))))
	@echo 'remove the manual and the examples from $(TO_DOC)'
	@rm -f $(DOCUMENTS:%='$(TO_DOC)/%')
	@find '$(TO_DOC)' '$(TO_LIB)/cmake/thetacfd' -depth -type d -exec rmdir {} + 2>/dev/null || :

DIST := thetacfd-$(VERSION)
DIST_FILES := $(wildcard Makefile README.md LICENSE include lib src examples tests docs \
	pkgconfig .ci .clang-format .clang-tidy .flake8 .gitignore)

dist:
	@mkdir -p $(BUILD)
	tar -czf $(BUILD)/$(DIST).tar.gz --transform 's|^pkgconfig/tarball_||S;s|^|$(DIST)/|S' \
		--sort=name --owner=0 --group=0 \
		--numeric-owner --exclude=__pycache__ --exclude='*.egg-info' --exclude='*.so' $(DIST_FILES)
