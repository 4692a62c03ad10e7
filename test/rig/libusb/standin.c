// A stand-in for the part of libusb that libhackrf and librtlsdr use. It plays the host's USB stack
// and no more: the devices are in the rig, behind the socket that COGMAC_RIG names.
//
// An open device has two connections. Requests go down the first, where the synchronous ones are
// answered. Completed transfers come up the second. bus.go has the other end.
#define _GNU_SOURCE
#include <errno.h>
#include <libusb-1.0/libusb.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum op { LIST = 1, OPEN, EVENTS, CLAIM, RELEASE, DRIVER_ACTIVE, DETACH_DRIVER, STRING, CONTROL, SUBMIT, CANCEL };

// Each of these is followed by `length` bytes.
struct request {
	uint32_t op, id, type, code, value, index, size, timeout_ms, length;
};
struct reply {
	int32_t status;
	uint32_t id, length;
};

struct listing {
	uint32_t id;
	uint16_t vendor, product, release, unused;
};

enum { MAX_DEVICES = 32 };

struct libusb_context {
	int epoll, interrupt;
	pthread_mutex_t events; // held while a completion is read and its callback runs
};

struct libusb_device {
	libusb_context *context;
	struct listing listing;
};

// A transfer is in flight from its submission until just before its callback, as in libusb.
struct flight {
	struct flight *next;
	libusb_device_handle *handle; // NULL unless in flight
	uint32_t id;
	struct libusb_transfer transfer;
};

struct libusb_device_handle {
	libusb_device device;
	int requests, events;
	atomic_bool gone;
	pthread_mutex_t writing, asking;
	struct flight *flights; // guarded by flights_lock
};

static pthread_mutex_t flights_lock = PTHREAD_MUTEX_INITIALIZER;

static bool send_all(int fd, const void *data, size_t length)
{
	for (size_t done = 0; done < length;) {
		ssize_t n = send(fd, (const char *)data + done, length - done, MSG_NOSIGNAL);
		if (n < 0 && errno != EINTR)
			return false;
		done += n > 0 ? n : 0;
	}
	return true;
}

// receive_all throws the bytes away if data is NULL.
static bool receive_all(int fd, void *data, size_t length)
{
	char waste[4096];
	for (size_t done = 0; done < length;) {
		size_t left = length - done;
		ssize_t n = data ? recv(fd, (char *)data + done, left, MSG_WAITALL)
				 : recv(fd, waste, left < sizeof waste ? left : sizeof waste, 0);
		if (n == 0 || (n < 0 && errno != EINTR))
			return false;
		done += n > 0 ? n : 0;
	}
	return true;
}

static bool tell(int fd, struct request request, const void *data)
{
	return send_all(fd, &request, sizeof request) && send_all(fd, data, request.length);
}

// answer reads a reply whose data fits in size bytes, and returns its status.
static int answer(int fd, void *data, size_t size)
{
	struct reply reply;
	if (!receive_all(fd, &reply, sizeof reply) || reply.length > size || !receive_all(fd, data, reply.length))
		return LIBUSB_ERROR_NO_DEVICE;
	return reply.status;
}

// dial makes a connection with its first request, and returns the reply's status.
static int dial(int *fd, struct request request, void *data, size_t size)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	const char *path = getenv("COGMAC_RIG");
	strncpy(address.sun_path, path ? path : "", sizeof address.sun_path - 1);
	*fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (!path || connect(*fd, (struct sockaddr *)&address, sizeof address) < 0 || !tell(*fd, request, NULL))
		return LIBUSB_ERROR_NO_DEVICE;
	return answer(*fd, data, size);
}

static bool post(libusb_device_handle *handle, struct request request, const void *data)
{
	pthread_mutex_lock(&handle->writing);
	bool sent = tell(handle->requests, request, data);
	pthread_mutex_unlock(&handle->writing);
	return sent;
}

static int ask(libusb_device_handle *handle, struct request request, void *data)
{
	pthread_mutex_lock(&handle->asking);
	int status = post(handle, request, data) ? answer(handle->requests, data, request.size) : LIBUSB_ERROR_NO_DEVICE;
	pthread_mutex_unlock(&handle->asking);
	return status;
}

int libusb_init(libusb_context **out)
{
	libusb_context *context = *out = calloc(1, sizeof *context);
	context->epoll = epoll_create1(EPOLL_CLOEXEC);
	context->interrupt = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	return epoll_ctl(context->epoll, EPOLL_CTL_ADD, context->interrupt, &(struct epoll_event){.events = EPOLLIN});
}

void libusb_exit(libusb_context *context)
{
	close(context->epoll);
	close(context->interrupt);
	free(context);
}

const char *libusb_strerror(int error)
{
	switch (error) {
	case LIBUSB_ERROR_ACCESS: return "Access denied (insufficient permissions)";
	case LIBUSB_ERROR_NO_DEVICE: return "No such device (it may have been disconnected)";
	case LIBUSB_ERROR_NOT_FOUND: return "Entity not found";
	case LIBUSB_ERROR_BUSY: return "Resource busy";
	case LIBUSB_ERROR_TIMEOUT: return "Operation timed out";
	case LIBUSB_ERROR_PIPE: return "Pipe error";
	default: return "Other error";
	}
}

// A list and its devices are one allocation. An open device keeps a copy, so none needs counting.
ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***out)
{
	struct listing listings[MAX_DEVICES];
	int fd, count = dial(&fd, (struct request){.op = LIST}, listings, sizeof listings);
	close(fd);
	count = count < 0 ? 0 : count;
	libusb_device **list = *out = calloc(1, (count + 1) * sizeof *list + count * sizeof **list);
	for (int i = 0; i < count; i++) {
		list[i] = (libusb_device *)(list + count + 1) + i;
		*list[i] = (libusb_device){context, listings[i]};
	}
	return count;
}

void libusb_free_device_list(libusb_device **list, int unref) { free(list); }

int libusb_get_device_descriptor(libusb_device *device, struct libusb_device_descriptor *out)
{
	*out = (struct libusb_device_descriptor){
		.idVendor = device->listing.vendor, .idProduct = device->listing.product, .bcdDevice = device->listing.release,
		.iManufacturer = 1, .iProduct = 2, .iSerialNumber = 3, .bNumConfigurations = 1,
	};
	return 0;
}

int libusb_open(libusb_device *device, libusb_device_handle **out)
{
	int requests, events = -1;
	int status = dial(&requests, (struct request){.op = OPEN, .id = device->listing.id}, NULL, 0);
	if (status >= 0)
		status = dial(&events, (struct request){.op = EVENTS, .id = status}, NULL, 0);
	if (status < 0) {
		close(requests);
		close(events);
		return status;
	}
	libusb_device_handle *handle = *out = calloc(1, sizeof *handle);
	handle->device = *device;
	handle->requests = requests;
	handle->events = events;
	return epoll_ctl(device->context->epoll, EPOLL_CTL_ADD, events, &(struct epoll_event){EPOLLIN, {.ptr = handle}});
}

libusb_device_handle *libusb_open_device_with_vid_pid(libusb_context *context, uint16_t vendor, uint16_t product)
{
	libusb_device **list;
	libusb_device_handle *handle = NULL;
	libusb_get_device_list(context, &list);
	for (libusb_device **d = list; *d; d++) {
		if ((*d)->listing.vendor == vendor && (*d)->listing.product == product) {
			libusb_open(*d, &handle);
			break;
		}
	}
	free(list);
	return handle;
}

// land takes a transfer out of flight and returns it: the one numbered id, or any if id is 0.
static struct libusb_transfer *land(libusb_device_handle *handle, uint32_t id)
{
	pthread_mutex_lock(&flights_lock);
	struct flight **link = &handle->flights;
	while (*link && id && (*link)->id != id)
		link = &(*link)->next;
	struct flight *flight = *link;
	if (flight) {
		*link = flight->next;
		flight->handle = NULL;
	}
	pthread_mutex_unlock(&flights_lock);
	return flight ? &flight->transfer : NULL;
}

void libusb_close(libusb_device_handle *handle)
{
	libusb_context *context = handle->device.context;
	pthread_mutex_lock(&context->events);
	epoll_ctl(context->epoll, EPOLL_CTL_DEL, handle->events, NULL);
	while (land(handle, 0)) {}
	pthread_mutex_unlock(&context->events);
	close(handle->requests);
	close(handle->events);
	free(handle);
}

libusb_device *libusb_get_device(libusb_device_handle *handle) { return &handle->device; }

int libusb_get_configuration(libusb_device_handle *handle, int *configuration)
{
	*configuration = 1;
	return 0;
}

int libusb_get_active_config_descriptor(libusb_device *device, struct libusb_config_descriptor **out)
{
	static struct libusb_config_descriptor only = {.bNumInterfaces = 1, .bConfigurationValue = 1};
	*out = &only;
	return 0;
}

void libusb_free_config_descriptor(struct libusb_config_descriptor *config) {}
int libusb_set_configuration(libusb_device_handle *handle, int configuration) { return 0; }
int libusb_reset_device(libusb_device_handle *handle) { return 0; }
int libusb_attach_kernel_driver(libusb_device_handle *handle, int interface) { return 0; }
unsigned char *libusb_dev_mem_alloc(libusb_device_handle *handle, size_t length) { return calloc(1, length); }

int libusb_dev_mem_free(libusb_device_handle *handle, unsigned char *buffer, size_t length)
{
	free(buffer);
	return 0;
}

int libusb_claim_interface(libusb_device_handle *handle, int interface) { return ask(handle, (struct request){.op = CLAIM}, NULL); }
int libusb_release_interface(libusb_device_handle *handle, int interface) { return ask(handle, (struct request){.op = RELEASE}, NULL); }
int libusb_kernel_driver_active(libusb_device_handle *handle, int interface) { return ask(handle, (struct request){.op = DRIVER_ACTIVE}, NULL); }
int libusb_detach_kernel_driver(libusb_device_handle *handle, int interface) { return ask(handle, (struct request){.op = DETACH_DRIVER}, NULL); }

int libusb_get_string_descriptor_ascii(libusb_device_handle *handle, uint8_t index, unsigned char *data, int size)
{
	int length = ask(handle, (struct request){.op = STRING, .index = index, .size = size - 1}, data);
	if (length >= 0)
		data[length] = 0;
	return length;
}

int libusb_control_transfer(libusb_device_handle *handle, uint8_t type, uint8_t code, uint16_t value, uint16_t index,
			    unsigned char *data, uint16_t size, unsigned int timeout)
{
	return ask(handle, (struct request){
		.op = CONTROL, .type = type, .code = code, .value = value, .index = index, .size = size,
		.timeout_ms = timeout, .length = type & LIBUSB_ENDPOINT_IN ? 0 : size,
	}, data);
}

static struct flight *flight_of(struct libusb_transfer *transfer)
{
	return (struct flight *)((char *)transfer - offsetof(struct flight, transfer));
}

struct libusb_transfer *libusb_alloc_transfer(int packets)
{
	struct flight *flight = calloc(1, sizeof *flight);
	return &flight->transfer;
}

void libusb_free_transfer(struct libusb_transfer *transfer)
{
	if (!transfer)
		return;
	struct flight *flight = flight_of(transfer);
	if (flight->handle) // librtlsdr does this to a lost dongle's transfers
		land(flight->handle, flight->id);
	if (transfer->flags & LIBUSB_TRANSFER_FREE_BUFFER)
		free(transfer->buffer);
	free(flight);
}

int libusb_submit_transfer(struct libusb_transfer *transfer)
{
	static uint32_t last_id;
	struct flight *flight = flight_of(transfer);
	libusb_device_handle *handle = transfer->dev_handle;
	pthread_mutex_lock(&flights_lock);
	int status = flight->handle ? LIBUSB_ERROR_BUSY : handle->gone ? LIBUSB_ERROR_NO_DEVICE : 0;
	if (status == 0) {
		flight->next = handle->flights;
		flight->handle = handle;
		flight->id = ++last_id;
		handle->flights = flight;
	}
	struct request request = {
		.op = SUBMIT, .id = flight->id, .type = transfer->endpoint, .size = transfer->length,
		.length = transfer->endpoint & LIBUSB_ENDPOINT_IN ? 0 : transfer->length,
	};
	pthread_mutex_unlock(&flights_lock);
	if (status == 0)
		post(handle, request, transfer->buffer); // if the rig has gone, the events connection says so
	return status;
}

int libusb_cancel_transfer(struct libusb_transfer *transfer)
{
	pthread_mutex_lock(&flights_lock);
	struct flight flight = *flight_of(transfer);
	pthread_mutex_unlock(&flights_lock);
	if (!flight.handle)
		return LIBUSB_ERROR_NOT_FOUND;
	post(flight.handle, (struct request){.op = CANCEL, .id = flight.id}, NULL);
	return 0;
}

// complete reads one completion and runs its callback.
static void complete(libusb_device_handle *handle)
{
	struct reply reply;
	struct libusb_transfer *transfer;
	if (!receive_all(handle->events, &reply, sizeof reply)) {
		handle->gone = true;
		epoll_ctl(handle->device.context->epoll, EPOLL_CTL_DEL, handle->events, NULL);
		while ((transfer = land(handle, 0))) {
			transfer->status = LIBUSB_TRANSFER_NO_DEVICE;
			transfer->callback(transfer);
		}
		return;
	}
	transfer = land(handle, reply.id);
	bool whole = receive_all(handle->events, transfer ? transfer->buffer : NULL, reply.length);
	if (!transfer)
		return;
	transfer->status = whole ? reply.status : LIBUSB_TRANSFER_NO_DEVICE;
	transfer->actual_length = transfer->status == LIBUSB_TRANSFER_COMPLETED ? transfer->length : 0;
	transfer->callback(transfer);
}

int libusb_handle_events_timeout_completed(libusb_context *context, struct timeval *timeout, int *completed)
{
	struct epoll_event event;
	int wait_ms = completed && *completed ? 0 : timeout->tv_sec * 1000 + timeout->tv_usec / 1000;
	if (epoll_wait(context->epoll, &event, 1, wait_ms) < 0)
		return LIBUSB_ERROR_INTERRUPTED;
	// Another thread may have taken that event, or closed its device, so ask again under the lock.
	pthread_mutex_lock(&context->events);
	if (epoll_wait(context->epoll, &event, 1, 0) == 1) {
		if (event.data.ptr)
			complete(event.data.ptr);
		else
			eventfd_read(context->interrupt, &(eventfd_t){0});
	}
	pthread_mutex_unlock(&context->events);
	return 0;
}

int libusb_handle_events_timeout(libusb_context *context, struct timeval *timeout)
{
	return libusb_handle_events_timeout_completed(context, timeout, NULL);
}

void libusb_interrupt_event_handler(libusb_context *context) { eventfd_write(context->interrupt, 1); }

static void mark_done(struct libusb_transfer *transfer) { *(int *)transfer->user_data = 1; }

int libusb_bulk_transfer(libusb_device_handle *handle, unsigned char endpoint, unsigned char *data, int length,
			 int *transferred, unsigned int timeout)
{
	int done = 0;
	struct libusb_transfer *transfer = libusb_alloc_transfer(0);
	libusb_fill_bulk_transfer(transfer, handle, endpoint, data, length, mark_done, &done, timeout);
	int status = libusb_submit_transfer(transfer);
	while (status == 0 && !done)
		libusb_handle_events_timeout_completed(handle->device.context, &(struct timeval){1, 0}, &done);
	if (status == 0 && transfer->status != LIBUSB_TRANSFER_COMPLETED)
		status = LIBUSB_ERROR_NO_DEVICE;
	*transferred = transfer->actual_length;
	libusb_free_transfer(transfer);
	return status;
}
