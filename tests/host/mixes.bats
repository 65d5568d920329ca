#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
#
# Mixes of jobs against the bare disk, in virtual time, so that a ratio is the same on every run.

setup_file() {
	make -s build/tests/mixes >/dev/null
}

# ratio_is MIX JOB throughput|p99|mean|worst_ms CONDITION OPTION...: the condition is awk's, on r.
ratio_is() {
	local -A field=([throughput]=11 [p99]=16 [mean]=22 [worst_ms]=24)

	build/tests/mixes -v -c 512 "${@:5}" "$1" | tee /dev/stderr |
		awk -v job="$2" -v field="${field[$3]}" \
			'$10 == job { r = $field + 0; ok = '"$4"' } END { exit !ok }'
}

@test "a small fsync does not wait for a random writer's backlog, however large the cache" {
	for mib in 512 4096; do
		ratio_is reads,writer,fsyncs fsyncs p99 'r <= 1.5' -d hdd -m strict -c "$mib"
		ratio_is reads,writer,fsyncs fsyncs mean 'r <= 1' -d hdd -m strict-internal -c "$mib"
	done
}

@test "small direct writes do not starve the page cache's writeback" {
	ratio_is writeback,writer writeback throughput 'r >= 0.8' -d hdd -m strict
	ratio_is writeback,writer writeback throughput 'r >= 0.8' -d cloud -m strict
}

@test "nor one write of it that comes now and then" {
	ratio_is trickle,writer trickle p99 'r <= 1.5' -d cloud -m strict
	ratio_is trickle,writer trickle p99 'r <= 0.5' -d hdd -m strict-fast -c 64
	ratio_is trickle,fsyncer trickle p99 'r <= 5' -d hdd -m strict-fast -c 64
}

@test "reads do not wait for the cache to flush a disk's write cache" {
	ratio_is reads,-,writer reads p99 'r <= 1.5' -d hdd-cache -m strict-internal -c 64
	ratio_is reads,-,writer reads p99 'r <= 1.5' -d hdd-cache -m unsafe
	ratio_is reads,stream reads p99 'r <= 1.5' -d hdd-cache -m strict
}

@test "a stream does not starve an occasional fsync" {
	ratio_is stream,fsyncs fsyncs p99 'r <= 0.15' -d hdd -m strict
	ratio_is stream,fsyncs stream throughput 'r >= 0.9' -d hdd -m strict
}

@test "frequent fsyncs leave a stream its speed, and go along with reads" {
	ratio_is stream,committer stream throughput 'r >= 0.8' -d hdd -m strict
	ratio_is stream,reads,database stream throughput 'r >= 0.8' -d hdd -m strict
	ratio_is stream,reads,database database throughput 'r >= 3' -d hdd -m strict
}

@test "one detour from a stream takes all the scattered blocks that an fsync needs" {
	ratio_is stream,reads,writer,fsyncs fsyncs p99 'r <= 0.3' -d hdd -m strict
}

@test "a stream with a long backlog is still written in order" {
	ratio_is stream,reads,fsyncs stream throughput 'r >= 0.8' -d hdd -m strict-fast
}

@test "a stream does not starve the checkpoint that it waits for" {
	ratio_is stream,fsyncs stream p99 'r <= 0.5' -d hdd -m strict-fast
}

@test "the many checkpoints of a small log cost a stream few seeks" {
	ratio_is stream,fsyncs stream throughput 'r >= 0.8' -d hdd -m strict-fast -c 64
}

@test "fsyncs to a fast log keep half of their rate beside a stream" {
	local mix rates=()

	for mix in -,committer stream,committer; do
		rates+=("$(build/tests/mixes -v -c 256 -d hdd -m strict-fast -- "$mix" |
			awk '$10 == "committer" { print int(substr($12, 2)) }')")
	done
	((rates[0] > 0 && 2 * rates[1] >= rates[0]))
}

@test "writers at the dirty limit do not stop for the flush of what has been written" {
	ratio_is writeback writeback p99 'r <= 2' -d hdd-cache -m unsafe
}

@test "a commit to an internal log gets past writeback" {
	ratio_is reads,writer,fsyncs fsyncs mean 'r <= 2.5' -d array -m strict-internal
	ratio_is stream,reads,fsyncs fsyncs mean 'r <= 0.4' -d hdd -m strict-internal
}

@test "read-ahead yields to another volume's reads" {
	ratio_is scan,neighbour neighbour p99 'r <= 1.5' -d cloud -m unsafe
}

@test "a scan on a spinning disk keeps its read-ahead against a saturating writer" {
	ratio_is writer,database,neighbour,scan scan throughput 'r >= 0.5' -d hdd -m strict
	ratio_is writer,database,neighbour,scan scan throughput 'r >= 0.25' -d hdd-cache -m strict
}

@test "an array is written in parallel beside reads" {
	ratio_is reads,writer writer throughput 'r >= 0.8' -d array -m strict
	ratio_is reads,stream stream throughput 'r >= 0.8' -d array -m strict
}

@test "reads go first beside a saturating writer, those of another volume too" {
	ratio_is reads,writeback reads p99 'r <= 0.45' -d hdd -m strict
	ratio_is neighbour,writeback neighbour p99 'r <= 0.45' -d hdd -m strict
}

@test "a saturating reader and a stream both keep their speed" {
	ratio_is reader,stream reader mean 'r <= 1' -d hdd -m strict
	ratio_is reader,stream stream throughput 'r >= 0.8' -d hdd -m strict
}

@test "read-ahead does not crowd out writers where there are no seeks to save" {
	ratio_is scan,writeback,fsyncs writeback throughput 'r >= 0.8' -d cloud -m strict
}

@test "an internal log does not halve a writer that is held to a cloud volume's speed" {
	ratio_is writeback writeback throughput 'r >= 0.8' -d cloud -m strict-internal
	ratio_is writeback writeback throughput 'r >= 0.8' -d cloud -m ordered
}

@test "fsyncs do not wait for slow discards" {
	ratio_is fsyncer,discards fsyncer throughput 'r >= 0.8' -d hdd -m strict
}

@test "two jobs that fsync without pause share their commits" {
	ratio_is committer,fsyncer fsyncer throughput 'r >= 1' -s 3 -d ssd -m strict-internal -c 64
}

@test "busy readers of a fast disk are not crowded out by writeback" {
	ratio_is fsyncer,readers,scan readers throughput 'r >= 0.7' -s 4 -d ssd -m unsafe
}

@test "scattered blocks at the log's tail do not stop a stream" {
	ratio_is fsyncer,stream stream p99 'r <= 3' -d hdd -m strict-fast
}

@test "a stream keeps its speed beside a job that fsyncs to a fast log without pause" {
	ratio_is stream,fsyncer stream throughput 'r >= 0.8' -d hdd -m strict-fast
}

@test "small direct writes keep their turns beside a stream" {
	ratio_is reader,database,writer,stream writer throughput 'r >= 0.8' -s 7 -d ssd -m ordered
	ratio_is reader,database,writer,stream writer throughput 'r >= 0.7' -s 7 -d array -m ordered
}

@test "writers do not stop for seconds when a long backlog has filled the log" {
	ratio_is neighbour,fsyncer,writeback,stream stream worst_ms 'r <= 500' \
		-s 2 -d cloud -m strict-fast -c 4096
}

@test "a large file that the cache has held goes home in large pieces" {
	ratio_is fsyncs,-,stream stream throughput 'r >= 0.8' -d array -m strict-fast -c 4096
}

@test "a writer does not wait for writeback that is held for a quieter disk" {
	ratio_is fsyncs,readers,discards,writes writes p99 'r <= 1.5' -s 10 -d cloud -m strict
	ratio_is writes,-,scan writes p99 'r <= 1.5' -d cloud -m strict
}

@test "a commit that readers starve does not wait for the disk once for each record" {
	ratio_is fsyncs,readers,discards,writes fsyncs throughput 'r >= 0.5' \
		-s 10 -d hdd -m strict-internal
}

# bytes_are MIX CONDITION OPTION...: on r, the bytes that ordered writes for each of the bare disk's.
bytes_are() {
	build/tests/mixes -b -c 512 -d hdd -m ordered "${@:3}" "$1" | tee /dev/stderr |
		awk '$10 == "bytes" { r = $11 + 0; ok = '"$2"' } END { exit !ok }'
}

@test "ordered writes a long stream once, at the disk's speed, beside fsyncs too" {
	ratio_is stream stream throughput 'r >= 0.9' -d cloud -m ordered
	ratio_is stream,fsyncs stream throughput 'r >= 0.9' -d hdd -m ordered
	bytes_are stream,fsyncs 'r <= 1.1'
}

@test "a job that fsyncs without pause leaves an ordered stream most of its speed" {
	ratio_is stream,fsyncer stream throughput 'r >= 0.75' -d hdd -m ordered
	ratio_is stream,fsyncer stream throughput 'r >= 0.7' -d hdd -m ordered -c 64
	ratio_is stream,fsyncer stream throughput 'r >= 0.8' -d cloud -m ordered -c 64
}

@test "ordered writes next to nothing of files that are discarded before the next commit" {
	bytes_are scratch,fsyncs 'r <= 0.1'
	bytes_are scratch,fsyncs 'r <= 0.1' -D -o 'forget_discarded on'
	bytes_are scratch,fsyncs 'r >= 1' -D
}
